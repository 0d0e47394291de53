"""The quality of a whole cap, live and in a stored session."""
