"""From counts and time stamps to times on the recorder's clock."""
