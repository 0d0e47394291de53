"""The one clock is fine even where Python's own is coarse, and all processes share its zero."""

import queue
import subprocess
import sys
import threading
import time

import pytest

from hybridctl.processing.clock import lead_of_python_clock, monotonic, take_by

COARSE_AS_ON_WINDOWS = """
import time
fine = time.monotonic
time.monotonic = lambda: fine() // 0.015625 * 0.015625
from hybridctl.processing.clock import monotonic
print(*[monotonic() for _ in range(100)])
"""


def test_another_process_reads_the_same_clock_to_microseconds():
    before = monotonic()
    printed = subprocess.check_output([sys.executable, "-c", COARSE_AS_ON_WINDOWS], text=True)
    readings = [float(word) for word in printed.split()]
    assert before < readings[0] <= readings[-1] < monotonic()
    assert len(set(readings)) > 10  # the coarse clock would give one or two


def test_a_released_recorder_has_the_same_zero():
    assert time.monotonic() <= monotonic() <= time.monotonic()
    assert min(abs(lead_of_python_clock()) for _ in range(5)) < 1e-3


def test_a_wait_does_not_go_by_pythons_clock(monkeypatch):
    monkeypatch.setattr(queue, "time", lambda: 0.0)  # by which `Queue.get` would never end
    waiting, due = queue.Queue(), monotonic() + 0.01
    with pytest.raises(queue.Empty):
        take_by(waiting, due)
    assert monotonic() >= due - 1e-4
    threading.Timer(0.01, waiting.put, ["woken"]).start()
    assert take_by(waiting, monotonic() + 60) == "woken"
    waiting.put("overdue")
    assert take_by(waiting, 0.0) == "overdue"
