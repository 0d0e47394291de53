"""The console's app and its tabs."""
