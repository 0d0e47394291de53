"""What the recorder does besides storing samples. Each module here has `create(host, options)`."""
