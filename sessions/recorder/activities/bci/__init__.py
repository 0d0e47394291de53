"""The brain switch, and what listens to it."""
