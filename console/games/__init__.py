"""The games' scenes."""
