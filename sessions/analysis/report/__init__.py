"""The session report: one self-contained page."""
