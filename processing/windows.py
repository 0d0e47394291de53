"""The recent past of a stream, and windows over it that do not depend on its chunking."""

from collections.abc import Iterator

import numpy as np

from hybridctl.processing.arrays import Bools, Floats


class RingBuffer:
    """The last `capacity` rows of a stream, each of the given shape."""

    def __init__(self, capacity: int, *shape: int, dtype: type = np.float64) -> None:
        self._capacity = capacity
        self._rows: Floats = np.zeros((capacity + capacity // 2 + 1, *shape), dtype)
        self._end = 0

    def __len__(self) -> int:
        return min(self._end, self._capacity)

    def clear(self) -> None:
        self._end = 0

    def append(self, rows: Floats) -> None:
        rows = rows[-self._capacity :]
        if self._end + len(rows) > len(self._rows):
            kept = self._capacity - len(rows)
            self._rows[:kept] = self._rows[self._end - kept : self._end]
            self._end = kept
        self._rows[self._end : self._end + len(rows)] = rows
        self._end += len(rows)

    def last(self, count: int | None = None) -> Floats:
        """Up to `count` rows, oldest first. The view is valid until the next `append`."""
        return self._rows[
            self._end - min(len(self), self._capacity if count is None else count) : self._end
        ]


class Windows:
    """Cuts a stream into windows of `size` samples, one every `step` samples.

    `early` shorter windows come first, for those who cannot wait.
    """

    def __init__(self, size: int, step: int, channels: int, early: int = 0) -> None:
        self.size, self._step = size, max(1, step)
        self._tail = RingBuffer(size, channels)
        self._first = self.until_next = max(2, size - early * self._step) if early else size

    def reset(self) -> None:
        self._tail.clear()
        self.until_next = self._first

    def last(self, count: int | None = None) -> Floats:
        """The newest samples, whether or not a window has just ended."""
        return self._tail.last(count)

    def feed(self, values: Floats) -> Iterator[tuple[int, Floats]]:
        """Yield the row of `values` that ends each window, and a view of that window."""
        used = 0
        while len(values) - used >= self.until_next:
            self._tail.append(values[used : used + self.until_next])
            used, self.until_next = used + self.until_next, self._step
            yield used - 1, self._tail.last()
        if used < len(values):
            self._tail.append(values[used:])
            self.until_next -= len(values) - used


class WarmUp:
    """Counts off the first `samples` of a stream."""

    def __init__(self, samples: int) -> None:
        self._left = samples

    def after(self, count: int) -> slice:
        """Which of the next `count` rows come after the warm-up."""
        dropped = min(self._left, count)
        self._left -= dropped
        return slice(dropped, None)


class TimeSince:
    """How long ago something last happened in each channel. Infinite until it has."""

    def __init__(self, channels: int) -> None:
        self._last = np.full(channels, -np.inf)

    def feed(self, time: Floats, happened: Bools) -> Floats:
        """Seconds (samples, channels), and 0 where `happened`. There must be a sample."""
        last = np.maximum.accumulate(np.where(happened, time[:, None], self._last), axis=0)
        self._last = last[-1]
        return np.asarray(time[:, None] - last)


def detrended(window: Floats) -> Floats:
    """(samples, channels) less each channel's line of best fit. Bad samples become zero."""
    good = np.isfinite(window)
    if not good.all():
        mean = np.where(good, window, 0).sum(axis=0) / np.maximum(good.sum(axis=0), 1)
        window = np.where(good, window, mean)
    centred = window - window.mean(axis=0)
    ramp = np.linspace(-1, 1, len(window))
    return np.asarray((centred - np.outer(ramp, ramp @ centred / (ramp @ ramp))) * good)
