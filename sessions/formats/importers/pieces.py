"""Arrays that stay on disk and are read in pieces, so that an import's memory is bounded."""

import tempfile
import weakref
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Ints, Samples

Read = Callable[[int, int], Samples]  # from a first row and an end row, to those rows

PIECE_ROWS = 1 << 14


class LazyRows:
    """Rows that are worked out when they are asked for. Slices take no step."""

    def __init__(self, count: int, read: Read) -> None:
        self._count, self._read = count, read

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: int | slice, /) -> Any:
        if not isinstance(rows, slice):
            row = range(self._count)[rows]
            return self._read(row, row + 1)[0]
        start, stop, _ = rows.indices(self._count)
        if start >= stop:
            return self._read(0, min(1, self._count))[:0]
        return self._read(start, stop)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Samples:
        return np.asarray(np.concatenate([rows for _, rows in pieces(self)] or [self[:0]]), dtype)


def pieces(rows: Rows) -> Iterator[tuple[int, Samples]]:
    """Each piece, and the number of its first row."""
    for start in range(0, len(rows), PIECE_ROWS):
        yield start, rows[start : start + PIECE_ROWS]


def mapped(rows: Rows, change: Callable[[Samples], Samples]) -> Rows:
    """`change` must treat each row by itself."""
    return LazyRows(len(rows), lambda start, stop: change(rows[start:stop]))


def moved(time: Rows, offset: float, slope: float = 1.0) -> Rows:
    return mapped(time, lambda piece: offset + slope * piece)


def even_times(count: int, rate: float, first: float = 0.0) -> Rows:
    return LazyRows(count, lambda start, stop: first + np.arange(start, stop) / rate)


def columns_of(table: Rows) -> list[Rows]:
    """Each column of (rows, columns). A piece of the table is read once for all of them."""
    read = lru_cache(1)(lambda start, stop: table[start:stop])

    def column(place: int) -> Rows:
        return LazyRows(len(table), lambda start, stop: read(start, stop)[:, place])

    return [column(place) for place in range(table[:1].shape[1])]


def stacked(columns: Sequence[Rows]) -> Rows:
    def read(start: int, stop: int) -> Samples:
        return np.column_stack([column[start:stop] for column in columns])

    return LazyRows(len(columns[0]), read)


def within(rows: Rows, spans: Ints) -> Rows:
    """Only the rows of (spans, 2): first and end rows, in order, none of them empty."""
    ends = np.cumsum(spans[:, 1] - spans[:, 0])

    def read(start: int, stop: int) -> Samples:
        wanted = np.arange(start, stop)
        own = np.searchsorted(ends, wanted, "right")
        wanted += spans[own, 1] - ends[own]
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > PIECE_ROWS) + 1)
        return np.concatenate([rows[run[0] : run[-1] + 1][run - run[0]] for run in runs])

    return LazyRows(int(ends[-1]), read) if len(spans) else rows[:0]


def row_at(time: Rows, moment: float) -> int:
    """The first row that is not before `moment`."""
    return bisect_left(range(len(time)), moment, key=lambda row: float(time[row]))


def middle(rows: Rows, count: int) -> Samples:
    start = max(0, len(rows) - count) // 2
    return np.asarray(rows[start : start + count])


class Spool:
    """Rows of float64 in a temporary file, for text, which cannot be read from the middle."""

    def __init__(self, folder: Path | None, width: int) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._width, self._count = width, 0

    def append(self, rows: Samples) -> None:
        self._file.seek(8 * self._width * self._count)
        self._file.write(np.asarray(rows, np.float64).tobytes())
        self._count += len(rows)

    def __len__(self) -> int:
        return self._count

    def rows(self) -> Rows:
        return LazyRows(self._count, self._read)

    def _read(self, start: int, stop: int) -> Samples:
        self._file.seek(8 * self._width * start)
        data = bytearray(self._file.read(8 * self._width * (stop - start)))
        return np.frombuffer(data, np.float64).reshape(-1, self._width)
