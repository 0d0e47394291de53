"""The types that all devices share, and what a channel's description means."""
