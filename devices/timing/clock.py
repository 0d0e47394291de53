"""Fits one stream's count to the recorder's clock, from the earliest arrival of each second."""

from array import array
from bisect import bisect_right
from itertools import pairwise
from typing import Any

import numpy as np

from hybridctl.devices.timing.envelope import WINDOW_POINTS, Envelope, fit_envelope
from hybridctl.processing.arrays import Floats, Ints

_MIN_SPAN_S = 5.0  # any less says more about the link than about the clock


class _Segment:
    """The points of one unbroken count."""

    def __init__(self, first: int) -> None:
        self.first = self.last = first
        self.counts, self.arrivals = array("d"), array("d")
        self.points_seen = 0
        self.next_fit = 0  # in points seen
        self.envelope: Envelope | None = None


class ClockFit:
    """Maps counts to seconds.

    With hindsight, add everything before asking for times. A `live` fit remembers five minutes,
    and answers only for the counts since the last restart.
    """

    def __init__(self, rate: float, *, live: bool = False, min_span_s: float = _MIN_SPAN_S) -> None:
        self._rate, self._live, self._min_span_s = rate, live, min_span_s
        self._period = 1 / rate  # the best guess so far
        self._segments: list[_Segment] = []
        self._settled = False

    def __bool__(self) -> bool:
        return bool(self._segments)

    def restart(self, count: int) -> None:
        """The device began anew: from `count` on, its counts need their own line."""
        if self._live:
            self._segments.clear()
        self._segments.append(_Segment(count))

    def add(self, counts: Ints, arrivals: Floats) -> None:
        """Learn from ascending counts (samples,) and when each arrived."""
        first, last = int(counts[0]), int(counts[-1])
        if not self._segments:
            self.restart(first)
        lateness = arrivals - counts * self._period
        if last - first < self._rate:
            bounds = [0, len(counts)]
        else:
            bounds = [0, *(np.flatnonzero(np.diff(counts // self._rate)) + 1).tolist(), len(counts)]
        for start, stop in pairwise(bounds):
            earliest = start + int(lateness[start:stop].argmin())
            self.add_one(int(counts[earliest]), float(arrivals[earliest]))
        self._segments[-1].last = last

    def add_one(self, count: int, arrival: float) -> None:
        if not self._segments:
            self.restart(count)
        segment, self._settled = self._segments[-1], False
        counts, arrivals = segment.counts, segment.arrivals
        segment.last = count
        if not counts or count // self._rate != counts[-1] // self._rate:
            counts.append(count)
            arrivals.append(arrival)
            segment.points_seen += 1
            if self._live:
                del counts[:-WINDOW_POINTS], arrivals[:-WINDOW_POINTS]
            elif segment.points_seen in (16, 256):  # to tell which arrivals are the earliest
                self._period = self._fit(segment).period
        elif arrival - arrivals[-1] < (count - counts[-1]) * self._period:
            counts[-1], arrivals[-1] = count, arrival
        else:
            return
        if self._live and (line := segment.envelope) is not None:
            early = line.seconds[0] + (count - line.counts[0]) * line.period - arrival
            if early > 0:
                line.seconds[0] -= early

    def times(self, counts: Ints | Floats) -> Floats:
        """Seconds for ascending counts (samples,) with no restart among them."""
        return self.envelope(float(counts[-1])).at(np.asarray(counts, np.float64))

    def envelope(self, count: float = np.inf) -> Envelope:
        """The fit that holds at `count`; by default the latest."""
        if not self._settled:
            self._settle()
        place = bisect_right(self._segments, count, key=lambda segment: segment.first)
        envelope = self._segments[max(0, place - 1)].envelope
        assert envelope is not None
        return envelope

    def measured_rate(self) -> float | None:
        if not self._segments or not (envelope := self.envelope()).measured:
            return None
        return 1 / envelope.period

    def summary(self) -> list[dict[str, Any]]:
        """One entry for each unbroken count."""
        envelopes = [(segment, self.envelope(segment.first)) for segment in self._segments]
        return [
            {
                "first_index": segment.first,
                "last_index": segment.last,
                "rate_hz": 1 / envelope.period,
                "rate_measured": envelope.measured,
                "uncertainty_s": envelope.uncertainty_s,
            }
            for segment, envelope in envelopes
        ]

    def _settle(self) -> None:
        self._settled = True
        if self._live:
            segment = self._segments[-1]
            if segment.points_seen >= segment.next_fit:
                segment.envelope = self._fit(segment)
                segment.next_fit = segment.points_seen + 1 + len(segment.counts) // 15
                self._period = segment.envelope.period
            return
        # A segment too short to measure borrows the longest one's rate.
        self._period = 1 / self._rate
        longest, *others = sorted(self._segments, key=lambda segment: -segment.points_seen)
        longest.envelope = self._fit(longest)
        self._period = longest.envelope.period
        for segment in others:
            segment.envelope = self._fit(segment)
        for after, before in pairwise(reversed(self._segments)):
            self._end_before(before, _time_of(after, after.first))

    def _end_before(self, segment: _Segment, limit: float) -> None:
        """Time never goes backwards: the next segment's start bounds this one, like an arrival."""
        if _time_of(segment, segment.last + 1) > limit:
            counts = np.append(segment.counts, segment.last + 1)
            arrivals = np.append(segment.arrivals, limit)
            envelope = fit_envelope(
                counts, arrivals, 1 / self._rate, self._period, self._min_span_s
            )
            segment.envelope = envelope
            envelope.seconds -= max(0.0, _time_of(segment, segment.last + 1) - limit)

    def _fit(self, segment: _Segment) -> Envelope:
        counts, arrivals = np.array(segment.counts), np.array(segment.arrivals)
        return fit_envelope(counts, arrivals, 1 / self._rate, self._period, self._min_span_s)


def _time_of(segment: _Segment, count: int) -> float:
    assert segment.envelope is not None
    return float(segment.envelope.at(np.array([float(count)]))[0])
