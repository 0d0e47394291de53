"""Looking back: through a stored session, or a recording that goes on."""
