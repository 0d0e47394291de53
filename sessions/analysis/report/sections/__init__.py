"""The parts of the report. Each module has a function from a `SessionAnalysis` to a `Section`."""
