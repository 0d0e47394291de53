"""Small helpers that know nothing of recordings."""
