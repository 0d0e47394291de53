"""How long the computer has slept, which `monotonic()` leaves out on Linux and macOS."""

import sys
import time

from hybridctl.processing.clock import monotonic

_LEAST_SLEEP_S = 0.1


def _with_sleep() -> float:
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":  # Python's monotonic clock is mach_absolute_time, not this one
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return monotonic()  # on Windows it runs on through sleep


class SleepClock:
    """Any thread may ask it."""

    def __init__(self) -> None:
        self._first_lead = self._lead = max(_lead() for _ in range(3))

    def slept_s(self) -> float:
        """Since it was made."""
        if _lead() > self._lead + _LEAST_SLEEP_S:
            self._lead = max(_lead() for _ in range(3))
        return self._lead - self._first_lead


def _lead() -> float:
    """A thread that is interrupted between the two readings finds too little, never too much."""
    return _with_sleep() - monotonic()
