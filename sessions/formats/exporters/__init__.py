"""Writers of sessions in other formats."""
