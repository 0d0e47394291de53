"""The live Python API: a script as one more viewer of a recorder."""
