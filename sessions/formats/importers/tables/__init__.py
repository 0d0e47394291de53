"""Recordings that are text: CSV, TSV, and the files of OpenBCI and BrainFlow."""
