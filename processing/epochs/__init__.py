"""One trial's result from the samples around its onset, and the mean over trials.

Each function reads a bounded stretch and needs numpy alone, so that an average made while
recording can equal the report's.
"""
