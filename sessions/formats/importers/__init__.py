"""Readers for recordings in other formats."""
