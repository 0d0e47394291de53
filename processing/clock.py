"""The product's one clock. It stands in the lowest layer, so that every layer can read it.

Before Python 3.13, `time.monotonic()` and `time.time()` step by 15.6 ms on Windows, which is eight
samples. The linter therefore refuses them everywhere else.
"""

import queue
import sys
import time
from typing import TypeVar

Item = TypeVar("Item")

# Seconds, to a microsecond or better, from a zero that all processes of a computer share.
# On Linux and macOS, and on Windows from Python 3.13, this is the clock of `time.monotonic()`.
monotonic = time.perf_counter

if sys.platform == "win32":
    import ctypes

    _UNIX_EPOCH_TICKS = 116_444_736_000_000_000  # of 100 ns, since 1601

    def unix_time() -> float:
        ticks = ctypes.c_uint64()
        ctypes.windll.kernel32.GetSystemTimePreciseAsFileTime(ctypes.byref(ticks))
        return (ticks.value - _UNIX_EPOCH_TICKS) / 1e7

    def wake_on_time() -> None:
        """Ask that this process's timed waits end within 1 ms, where 15.6 ms is usual."""
        ctypes.windll.winmm.timeBeginPeriod(1)

else:

    def unix_time() -> float:
        return time.time()

    def wake_on_time() -> None:
        """Timed waits are exact enough here."""


def lead_of_python_clock() -> float:
    """What to add to a `monotonic()` to get Python's own `time.monotonic()`."""
    before = time.monotonic()
    while (stepped := time.monotonic()) == before:  # it is right only as it steps
        pass
    return stepped - monotonic()


def take_by(waiting: queue.Queue[Item], due: float) -> Item:
    """The next item, or `queue.Empty` at `due`. `Queue.get` would wait by the coarse clock."""
    with waiting.not_empty:
        if not waiting.queue:
            waiting.not_empty.wait(max(0.0, due - monotonic()))
    return waiting.get_nowait()
