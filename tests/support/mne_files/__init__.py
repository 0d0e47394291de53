"""One recording, in each format that is read through MNE. A writer returns what a user would name.

It lasts 10 s at 100 Hz, began at `START` by the lab's clock, and has events at 2 and 5 s.
"""

from datetime import UTC, datetime

import numpy as np

NAMES = ["C3", "Cz", "C4"]
RATE = 100
CODES = np.random.default_rng(0).integers(-300, 300, (1000, 3))  # (samples, channels), of 0.1 µV
VOLTS = CODES.T * 1e-7
PLACES = np.array([[-0.06, 0.01, 0.07], [0.0, 0.01, 0.1], [0.06, 0.01, 0.07]])  # m
LIGHT = 1 + np.random.default_rng(0).random((2, 100, 22))  # (wavelengths, samples, pairs)
START = datetime(2021, 3, 2, 14, 5, 9)
UNIX_START = round(START.replace(tzinfo=UTC).timestamp())  # for formats that keep UTC
EVENTS = {200: 1, 500: 2}  # codes, by sample
TRIGGERS = np.array([EVENTS.get(sample, 0) for sample in range(1000)])
