"""The running averages: the process that works them out, and their charts."""
