"""The recent samples of one stream, on that stream's own clock."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from hybridctl.processing.arrays import Bools, Floats, Ints
from hybridctl.processing.resample import GAP_PERIODS, rising_rows

_LONGEST_BRIDGE_S = 0.05
_MOST_MADE_UP = 0.08  # of a frame's samples
_SLOWEST_CLOCK = 1.02  # a frame may last this many times its nominal length
_ENOUGH_SAMPLES = 0.8  # of those that a span should have
_FRESH_S = 0.25


class SampleBuffer:
    """What it answers about a time depends only on earlier samples, however they were chunked."""

    def __init__(self, rate: float, channels: int) -> None:
        self.rate = rate
        self.first, self.last = np.inf, -np.inf  # times, of all the samples that it ever had
        # Columns: time, how many samples so far were made up, then the channels.
        # Each column is contiguous, which makes searching times and cutting frames fast.
        self._table: Floats = np.empty((256, 2 + channels), order="F")
        self._start = self._stop = 0

    @property
    def time(self) -> Floats:
        return self._table[self._start : self._stop, 0]

    @property
    def values(self) -> Floats:
        return self._table[self._start : self._stop, 2:]

    def append(self, time: Floats, values: Floats) -> None:
        """Take values (samples, channels). Very short gaps are bridged by straight lines."""
        steps = np.diff(time, prepend=self.last)
        if not (steps > 0).all():
            rising = rising_rows(time, self.last)
            time, values = time[rising], values[rising]
            steps = np.diff(time, prepend=self.last)
        if not len(time):
            return
        values = np.where(np.isfinite(values), values, np.nan)
        short = (steps > GAP_PERIODS / self.rate) & (steps <= _LONGEST_BRIDGE_S)
        done = 0
        for row in np.flatnonzero(short).tolist():
            self._store(time[done:row], values[done:row])
            self._bridge(time[row], values[row])
            done = row
        self._store(time[done:], values[done:])

    def forget_before(self, when: float) -> None:
        """The last sample before `when` stays, since it holds until the next."""
        self._start += max(0, int(np.searchsorted(self.time, when)) - 1)

    @property
    def complete_until(self) -> float:
        """Up to this time, every sample that `rows_before` counts has come."""
        return self.last + 1.1 / self.rate

    def rows_before(self, when: Floats) -> Ints:
        # The margin lets a window be complete without waiting for the sample after it.
        return np.searchsorted(self.time, when - 0.27 / self.rate)

    def frames(self, ends: Floats, seconds: float) -> tuple[Floats, Floats, Bools]:
        """The samples (frames, channels, samples) before each end, each frame's middle in time,
        and whether it is whole: fresh, unbroken, and with hardly a sample made up."""
        size = round(seconds * self.rate)
        table = self._table[self._start : self._stop]
        if len(table) < size:
            return np.zeros((len(ends), table.shape[1] - 2, size)), ends, np.zeros(len(ends), bool)
        stops = self.rows_before(ends)
        rows = np.maximum(stops - size, 0)
        first, last = table[rows], table[rows + size - 1]
        whole = (
            (stops >= size)
            & (ends - first[:, 0] < seconds * _SLOWEST_CLOCK + 3 / self.rate)
            & (last[:, 1] - first[:, 1] <= _MOST_MADE_UP * size)
        )
        by_row, by_column = table.strides
        shape = len(table) - size + 1, table.shape[1] - 2, size
        windows = as_strided(table[:, 2:], shape, (by_row, by_column, by_row), writeable=False)
        return windows[rows], (first[:, 0] + last[:, 0]) / 2, whole

    def means(self, edges: Floats) -> Floats:
        """Means (windows, bins, channels) between edges (windows, bins + 1), in seconds.

        A sample holds until the next, and the first also stands for the time before it.
        """
        if not len(self.time):
            return np.zeros((len(edges), edges.shape[1] - 1, self.values.shape[1]))
        rows = np.maximum(self.rows_before(edges) - 1, 0)
        used = slice(rows.min(), rows.max() + 1)
        time, values, rows = self.time[used], np.nan_to_num(self.values[used]), rows - used.start
        area = np.zeros(values.shape)
        np.cumsum(values[:-1] * np.diff(time)[:, None], axis=0, out=area[1:])
        at_edges = area[rows] + values[rows] * (edges - time[rows])[..., None]
        return np.asarray(np.diff(at_edges, axis=1) / np.diff(edges)[..., None])

    def covers(self, starts: Floats, stops: Floats) -> Bools:
        """Whether most samples of each span came, and up to its end."""
        if not len(self.time):
            return np.zeros(len(stops), bool)
        rows = self.rows_before(stops)
        expected = (stops - starts) * self.rate
        fresh = stops - self.time[np.maximum(rows - 1, 0)] < _FRESH_S + 2 / self.rate
        enough = rows - self.rows_before(starts) >= _ENOUGH_SAMPLES * expected - 1
        return np.asarray(fresh & enough & (rows > 0))

    def _bridge(self, time: float, values: Floats) -> None:
        steps = round((time - self.last) * self.rate)
        share, before = np.arange(1, steps) / steps, self.values[-1]
        times = self.last + share * (time - self.last)
        self._store(times, before + share[:, None] * (values - before), made_up=True)

    def _store(self, time: Floats, values: Floats, made_up: bool = False) -> None:
        if not len(time):
            return
        made_up_before = self._table[self._stop - 1, 1] if self._stop else 0.0
        if self._stop + len(time) > len(self._table):
            kept = self._table[self._start : self._stop]
            self._table = np.empty((3 * (len(kept) + len(time)) // 2 + 1, kept.shape[1]), order="F")
            self._table[: len(kept)] = kept
            self._start, self._stop = 0, len(kept)
        new = self._table[self._stop : self._stop + len(time)]
        new[:, 0], new[:, 2:] = time, values
        new[:, 1] = made_up_before + (np.arange(1, len(time) + 1) if made_up else 0)
        self._stop += len(time)
        self.first, self.last = min(self.first, float(time[0])), float(time[-1])
