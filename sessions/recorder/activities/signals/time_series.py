"""A bounded past of timed rows, and its reduction to the columns of a screen."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.windows import RingBuffer

_LATEST_S = 1.5  # how far behind the clock the newest samples may be, and still end a series


@dataclass(frozen=True)
class Columns:
    """The span that ends `now`, in `count` equal columns."""

    now: float
    span_s: float
    count: int


class TimeSeriesBuffer:
    def __init__(self, seconds: float, rate: float, *shape: int) -> None:
        self._interval_s = 1 / rate
        capacity = ceil(seconds * rate * 1.02) + 1
        self._time, self._rows = (
            RingBuffer(capacity),
            RingBuffer(capacity, *shape, dtype=np.float32),
        )

    def add(self, time: Floats, rows: Floats) -> None:
        if len(time):
            self._time.append(time)
            self._rows.append(np.clip(rows, -1e30, 1e30))

    def newest(self, now: float) -> Floats:
        """The last row, or NaNs if there is no recent one."""
        rows = self._rows.last(1)
        return rows[0] if self._is_fresh(now) else np.full(rows.shape[1:], np.nan)

    def recent(self, seconds: float) -> tuple[Floats, Floats]:
        """The times and rows of the last `seconds` that it holds. Do not change them."""
        time = self._time.last()
        first = int(np.searchsorted(time, time[-1] - seconds, "right")) if len(time) else 0
        return time[first:], self._rows.last()[first:]

    def envelope(
        self, columns: Columns, time: Floats | None = None, rows: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The lowest and highest in each column: of its rows, or of some made from `recent`."""
        return self._reduce(np.fmin, columns, time, rows), self._reduce(
            np.fmax, columns, time, rows
        )

    def mean(self, columns: Columns) -> Floats:
        """Shape (columns, ...), with NaN where there were no rows."""
        return self._reduce(np.add, columns)

    def highest(self, columns: Columns) -> Floats:
        return self._reduce(np.fmax, columns)

    def _is_fresh(self, now: float) -> bool:
        return bool(len(self._time)) and now - self._time.last(1)[0] < _LATEST_S + self._interval_s

    def _reduce(
        self,
        operation: np.ufunc,
        columns: Columns,
        time: Floats | None = None,
        rows: Floats | None = None,
    ) -> Floats:
        if time is None or rows is None:
            time, rows = self._time.last(), self._rows.last()
        result = np.full((columns.count, *rows.shape[1:]), np.nan)
        if not len(time):
            return result
        # Columns lie on a fixed grid of times, so they scroll without shimmering.
        width = columns.span_s / columns.count
        end = time[-1] if self._is_fresh(columns.now) else columns.now
        edges = (np.floor(end / width) + np.arange(1 - columns.count, 2)) * width
        bounds = np.searchsorted(time, edges)
        starts, counts = bounds[:-1], np.diff(bounds)
        if (filled := counts > 0).any():
            result[filled] = operation.reduceat(rows[: bounds[-1]], starts[filled])
            if operation is np.add:
                result = (result.T / np.maximum(counts, 1)).T
        # A column narrower than the rows' spacing repeats the row before it. A gap stays empty.
        between = ~filled & (starts > 0) & (edges[:-1] - time[starts - 1] < 1.5 * self._interval_s)
        result[between] = rows[starts[between] - 1]
        return result
