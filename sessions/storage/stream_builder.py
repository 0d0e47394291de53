"""One stream on its way from the journal to the session.

Its samples are packed as they come. Their times need hindsight, so only what they will be worked
out from is kept: the counts, or the device's own stamps.
"""

from array import array
from dataclasses import dataclass
from math import inf

import numpy as np

from hybridctl.devices.base.streams import Block, StreamInfo, find_gaps
from hybridctl.devices.timing.timeline import DeviceTimeline, never_backwards
from hybridctl.processing.arrays import Floats, Ints
from hybridctl.sessions.storage.spool import Parcel, Spool
from hybridctl.sessions.storage.writer import StreamWriter

OUTAGE_S = 0.5  # a shorter gap is listed with its stream, but is no event

_TICKS_PER_S = 2**24  # fitted times are rounded to 60 ns, which compresses far better
_EARLIEST_S = -0.5 / _TICKS_PER_S  # the first sample defines 0, and must not be rounded off
_STRETCH_ROWS = 1 << 15
_STRETCH_BLOCKS = 1024


@dataclass(frozen=True)
class _Stretch:
    """Blocks that follow each other with no restart, and can be timed as one."""

    first_row: int
    rows: int
    first_index: int
    gaps: Ints
    stamps: Parcel | None  # if the device timed them
    restarted: bool

    def index(self) -> Ints:
        steps = np.ones(self.rows, np.int64)
        steps[self.gaps[:, 0]] += self.gaps[:, 1]
        steps[0] = self.first_index
        return np.cumsum(steps)


class StreamBuilder:
    def __init__(self, spool: Spool, info: StreamInfo, device: int) -> None:
        self.writer, self.device = StreamWriter(spool, info), device
        self.last_time = -inf
        self._spool, self._period_s = spool, 1 / info.rate
        self._stretches: list[_Stretch] = []
        self._waiting: list[Block] = []
        self._rows_in_stretches = 0
        self._last_index: int | None = None
        self._holes = array("d")
        self._first_time: float | None = None

    def add(self, block: Block) -> None:
        if self._waiting and not _carries_on(self._waiting[-1], block):
            self._end_stretch(len(self._waiting))
        self.writer.data.append(block.data)
        self._waiting.append(  # without its samples and ties, which are the bulk of it
            Block(
                block.stream, np.empty(0), block.index, block.stamps, block.timed, block.restarted
            )
        )
        rows = self.writer.data.rows - self._rows_in_stretches
        if rows >= _STRETCH_ROWS or len(self._waiting) >= _STRETCH_BLOCKS:
            self._end_stretch(len(self._waiting) - 1)

    def interrupt(self) -> None:
        """A stream's fit changes when its device restarts, which may be within the last block."""
        self._end_stretch(len(self._waiting) - 1)
        self._end_stretch(len(self._waiting))

    def first_time(self, timeline: DeviceTimeline) -> float:
        """On the recorder's clock. Infinite if there are no samples."""
        self.interrupt()
        return float(self._times(self._stretches[0], timeline)[0]) if self._stretches else inf

    def expect_start(self, timeline: DeviceTimeline, zero: float) -> None:
        """Pack the samples so that those before `zero` can be cut off at no cost."""
        self.writer.data.align(self._first_row_kept(timeline, zero))

    def finish(self, timeline: DeviceTimeline, zero: float, end: float) -> None:
        """Keep the samples from `zero` until `end` on the recorder's clock, and time them."""
        start = stop = self._first_row_kept(timeline, zero)
        for stretch in reversed(self._stretches):
            if len(kept := np.flatnonzero(self._times(stretch, timeline) < end)):
                stop = max(start, stretch.first_row + int(kept[-1]) + 1)
                break
        self.writer.data.keep_only(start, stop)
        for stretch in self._stretches:
            rows = slice(max(0, start - stretch.first_row), max(0, stop - stretch.first_row))
            if len(index := stretch.index()[rows]):
                self._add_times(stretch, index, self._times(stretch, timeline)[rows] - zero)

    def _first_row_kept(self, timeline: DeviceTimeline, zero: float) -> int:
        self.interrupt()
        for stretch in self._stretches:
            if len(kept := np.flatnonzero(self._times(stretch, timeline) - zero > _EARLIEST_S)):
                return stretch.first_row + int(kept[0])
        return self._rows_in_stretches

    def _end_stretch(self, count: int) -> None:
        if count <= 0:
            return
        blocks, self._waiting = self._waiting[:count], self._waiting[count:]
        index, stamps = np.concatenate([block.index for block in blocks]), None
        if blocks[0].timed:
            stamps = self._spool.put(
                np.concatenate([b.stamps for b in blocks], dtype=float).tobytes()
            )
        self._stretches.append(
            _Stretch(
                self._rows_in_stretches, len(index), int(index[0]), find_gaps(index, None),
                stamps, blocks[0].restarted,
            )
        )  # fmt: skip
        self._rows_in_stretches += len(index)

    def _times(self, stretch: _Stretch, timeline: DeviceTimeline) -> Floats:
        timed = stretch.stamps is not None
        stamps = np.frombuffer(stretch.stamps.read() if stretch.stamps else b"")
        return timeline.times(Block(self.writer.info, np.empty(0), stretch.index(), stamps, timed))

    def _add_times(self, stretch: _Stretch, index: Ints, time: Floats) -> None:
        time = np.maximum(time, 0.0)
        if stretch.stamps is None:
            time = np.rint(time * _TICKS_PER_S) / _TICKS_PER_S
        time = never_backwards(time, self.last_time, 1 / self._period_s)
        gaps = find_gaps(index, self._last_index)
        rows = gaps[:, 0].copy()
        self._holes.extend(
            np.column_stack([np.append(self.last_time, time)[rows], time[rows]]).flat
        )
        gaps[:, 0] += self.writer.time.rows
        self.writer.add_gaps(gaps, (rows == 0) & stretch.restarted)
        self.writer.time.append(time)
        if self._first_time is None:
            self._first_time = float(time[0])
        self._last_index, self.last_time = int(index[-1]), float(time[-1])

    def holes(self, over_s: float = 0.0) -> Floats:
        """Shape (gaps, 2): the times of the samples on either side of each gap this long."""
        holes = np.array(self._holes).reshape(-1, 2)
        return np.asarray(holes[holes[:, 1] - holes[:, 0] - self._period_s > over_s])

    def outages(self, closed: float) -> list[tuple[float, float]]:
        """From and to, in seconds. At either end no counter tells of them, but the clock does."""
        spans = [(0.0, closed)]
        least_s = max(OUTAGE_S, 2 * self._period_s)
        if self._first_time is not None:
            inner = self.holes() + np.array([self._period_s, 0.0])
            spans = [(0.0, self._first_time), *inner[np.diff(inner)[:, 0] >= least_s].tolist()]
            spans.append((self.last_time + self._period_s, closed))
        outages: list[tuple[float, float]] = []
        for start, stop in spans:
            if stop - start >= least_s:  # a few samples in the middle do not make it two
                joins = bool(outages) and start - outages[-1][1] < least_s
                outages.append((outages.pop()[0] if joins else start, stop))
        return outages


def _carries_on(before: Block, block: Block) -> bool:
    goes_back = block.timed and block.stamps[0] <= before.stamps[-1]
    return block.timed == before.timed and not block.restarted and not goes_back
