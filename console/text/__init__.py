"""Plain output: results and progress in words, tables and JSON."""
