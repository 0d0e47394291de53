"""Results from signals."""
