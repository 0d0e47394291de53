"""Makes a cleaned copy of a session."""
