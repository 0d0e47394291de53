"""What the user sets up: protocols, games, montages and settings."""
