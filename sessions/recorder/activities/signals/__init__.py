"""What the Live tab draws."""
