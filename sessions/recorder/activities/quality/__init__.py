"""Verdicts, the impedance tests and the tuning of the optics."""
