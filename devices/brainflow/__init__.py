"""Amplifiers that BrainFlow drives."""
