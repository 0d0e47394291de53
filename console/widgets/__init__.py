"""The drawing kit that every screen is made of."""
