"""Trains, scores and runs decoders on sessions and live streams."""
