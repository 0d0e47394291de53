"""The rules of the feedback games. They know nothing of screens or signals."""
