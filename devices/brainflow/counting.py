"""Unwraps a board's sample counter. No I/O.

After a pause, the counter cannot say how many of its laps were lost, and the first arrivals
cannot either: the link may only have been late. So samples are held until the link has had time
to catch up, and the earliest of their arrivals decides.
"""

import numpy as np

from hybridctl.devices.brainflow.catalogue import Counter
from hybridctl.devices.timing.dejitter import EvenedSamples
from hybridctl.devices.timing.envelope import MAX_RATE_ERROR
from hybridctl.processing.arrays import Floats, Samples

_CATCH_UP_S = 0.5


class Unwrapper:
    """The `time` of its runs is when each sample arrived."""

    def __init__(self, counter: Counter, rate: float, row: int) -> None:
        self._step, self._lap = counter.step, counter.lap // counter.step
        self._rate, self._row = rate, row
        self._pause_s = self._lap / rate / 4  # any longer, and a whole lap may be missing
        self._held: list[tuple[Samples, Floats]] = []
        self._index = -1  # of the last sample released
        self._count: int | None = None
        self._arrival = self._due = -np.inf  # when it came, and when it could have come
        self._restarted = False

    def feed(self, data: Samples, arrivals: Floats) -> list[EvenedSamples]:
        runs = []
        cuts = np.flatnonzero(np.diff(arrivals) > self._pause_s) + 1
        for part, times in zip(np.split(data, cuts), np.split(arrivals, cuts), strict=True):
            if self._held and times[0] - self._held[-1][1][-1] > self._pause_s:
                runs += self.flush()
            self._held.append((part, times))
            paused = self._held[0][1][0] - self._arrival > self._pause_s
            if not paused or self._count is None or times[-1] - self._held[0][1][0] > _CATCH_UP_S:
                runs += self.flush()
        return runs

    def restart(self) -> None:
        """The board will count from anywhere. Call `flush` first."""
        self._restarted = self._count is not None

    def flush(self) -> list[EvenedSamples]:
        if not self._held:
            return []
        data, arrivals = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
        counts = data[:, self._row].astype(np.int64) // self._step
        before = int(counts[0]) - 1 if self._count is None or self._restarted else self._count
        ahead = np.cumsum((np.diff(counts, prepend=before) - 1) % self._lap + 1)
        due = float(np.min(arrivals + (ahead[-1] - ahead) / self._rate))
        estimated = self._restarted
        if self._count is not None:
            unexplained = (due - self._due) * self._rate - ahead[-1]
            if self._restarted:
                ahead += max(0, round(unexplained))
            elif arrivals[0] - self._arrival > self._pause_s:
                ahead += max(0, round(unexplained / self._lap)) * self._lap
                estimated = unexplained * MAX_RATE_ERROR > self._lap / 2
            if not self._restarted:  # a late batch says nothing new about the clock
                due = min(due, self._due + ahead[-1] / self._rate * (1 + MAX_RATE_ERROR))
        index = self._index + ahead
        self._held, self._restarted = [], False
        self._index, self._count = int(index[-1]), int(counts[-1])
        self._arrival, self._due = float(arrivals[-1]), due
        return [EvenedSamples(data, index, arrivals, bool(estimated))]
