"""Following a recorder without a full screen."""
