"""What passes between a recorder and its viewers, and both ends of the connection."""
