"""Trigger channels as amplifiers fill them."""

import numpy as np
import pytest

from hybridctl.devices.base.triggers import TriggerReader

MK2 = 2**20 - 2**23  # BioSemi's flags, in a signed 24-bit word

# The style, then (value, samples at 100 Hz)..., then the right (sample, label)...
CASES = {
    "pulses": ("codes", [(0, 9), (7, 2), (0, 9), (7, 1), (3, 1)], [(9, "7"), (20, "7"), (21, "3")]),
    "rests at -1": ("codes", [(-1, 9), (2, 1), (-1, 1), (0, 1), (-1, 9)], [(9, "2")]),
    "rests at NaN": ("codes", [(np.nan, 9), (0, 1), (2, 1), (np.nan, 4), (2, 1)], [(10, "2")]),
    "rests high": ("codes", [(255, 99), (4, 2), (255, 99), (5, 2)], [(99, "4"), (200, "5")]),
    "starts in a pulse": ("codes", [(3, 1), (0, 20), (3, 1), (0, 5)], [(0, "3"), (21, "3")]),
    "never changes": ("codes", [(8, 500)], []),
    "held": ("status", [(11, 99), (13, 99), (11, 99)], [(0, "11"), (99, "13"), (198, "11")]),
    "status word": ("status", [(MK2, 9), (MK2 + 300, 2), (MK2, 9)], [(9, "300")]),
    "unnamed status word": ("codes", [(MK2, 9), (MK2 + 7, 2), (MK2, 9)], [(9, "7")]),
    "open lines": ("status", [(0xFF00, 9), (0xFF05, 2), (0xFF00, 9)], [(9, "5")]),
    "open low lines": ("status", [(254, 99), (255, 2), (254, 9)], [(99, "1")]),
    "button": ("status", [(0, 9), (5, 9), (261, 9), (5, 9), (0, 9)], [(9, "5"), (18, "256")]),
    "held button": ("status", [(0, 9), (256, 9), (261, 9), (0, 9)], [(9, "256"), (18, "5")]),
    "pin": ("pin", [(1, 5), (0, 5), (0.5, 1), (1, 5), (0, 5)], [(10, "D11")]),
    "flags": (
        "status",
        [(MK2 + 2**16, 5), (MK2, 5), (MK2 + 2**16, 5), (MK2, 5), (MK2 - 2**20, 5), (MK2, 5)],
        [(10, "EDGE recording resumed"), (20, "BAD_CMS out of range")],
    ),
}


@pytest.mark.parametrize("piece", [1, 7, 10_000])
@pytest.mark.parametrize("case", CASES)
def test_the_events_are_the_same_however_the_channel_is_cut(case, piece):
    style, runs, expected = CASES[case]
    values, reader = np.repeat(*zip(*runs, strict=True)), TriggerReader(style, "D11")
    time, found = np.arange(len(values)) / 100, []
    for start in range(0, len(values), piece):
        found += reader.feed(values[start : start + piece], time[start : start + piece])
    found += reader.flush()
    assert [(sample, event.label) for event, sample in found] == expected
    assert [event.onset for event, _ in found] == [sample / 100 for sample, _ in expected]


def test_a_signal_is_not_taken_for_codes():
    reader = TriggerReader()
    assert reader.feed(np.random.default_rng(0).normal(size=500), np.arange(500.0)) == []
    assert reader.is_signal
