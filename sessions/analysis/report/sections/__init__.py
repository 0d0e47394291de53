"""The parts of the report. Each module has a function from a `Study` to a `Section`."""
