"""Runs a protocol's cues."""
