"""Finds the line, or over hours the slow curve, that lies under a device's arrival times.

A link can delay a sample but never hasten it, so the true times lie under every
(count, arrival) point. Over five minutes they are taken as a line: the edge of the points' lower
convex hull that spans the middle. Longer spans join such lines, one a minute.
"""

from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Bools, Floats

MAX_RATE_ERROR = 0.01
WINDOW_POINTS = 300  # there is about one point a second
_KNOT_POINTS = 60
_PLAUSIBLE_PERIODS = (0.45, 5.0)  # × nominal; outside them a source is not running in real time
_LATE_S = 0.05
_DRIFT = 1e-4  # how fast a clock may wander from its mean rate while only late points come


@dataclass
class Envelope:
    counts: Floats  # (knots,)
    seconds: Floats  # (knots,)
    period: float  # the mean, in seconds a count
    measured: bool  # otherwise the period is assumed
    uncertainty_s: float  # of a time, apart from the link's least delay, which cannot be seen

    def at(self, counts: Floats) -> Floats:
        if len(self.counts) == 1:
            return np.asarray(
                counts * self.period + (self.seconds[0] - self.counts[0] * self.period)
            )
        beyond = counts - np.clip(counts, self.counts[0], self.counts[-1])
        return np.asarray(np.interp(counts, self.counts, self.seconds) + beyond * self.period)


def fit_envelope(
    counts: Floats, arrivals: Floats, nominal: float, assumed: float, min_span_s: float
) -> Envelope:
    """Both periods are in seconds; `assumed` serves when the points cannot tell the true one."""
    span_s = float(counts[-1] - counts[0]) * nominal
    # Of points that came together, all but the newest had been waiting.
    newest = np.append(np.diff(arrivals) > 0.1 * nominal * np.diff(counts), True)
    x, y = counts[newest], arrivals[newest]
    if len(x) > 2:
        on_time = _on_time(x, y)
        envelope = _measure(x[on_time], y[on_time], nominal, min_span_s)
        # A backlog that drains for most of the span passes for a fast clock. Its ends do not.
        if not _is_usual(envelope, nominal):
            whole = _measure(x, y, nominal, min_span_s)
            envelope = whole if _is_usual(whole, nominal) else envelope
        if envelope is not None:
            return envelope
    start = np.min(arrivals - (counts - counts[0]) * assumed)
    uncertainty_s = _scatter(y - start - (x - counts[0]) * assumed) + MAX_RATE_ERROR * span_s
    return Envelope(counts[:1], np.array([start]), assumed, False, uncertainty_s)


def _measure(x: Floats, y: Floats, nominal: float, min_span_s: float) -> Envelope | None:
    span_s = float(y[-1] - y[0])
    if len(x) < 3 or span_s < min_span_s:
        return None
    if len(x) <= WINDOW_POINTS:
        first, period = _lower_line(x, y)
        envelope = Envelope(x[:1], np.array([first]), period, True, 0.0)
    else:
        knots = np.linspace(0, len(x) - 1, len(x) // _KNOT_POINTS + 1).astype(int)
        seconds = []
        for knot in knots:
            start = int(np.clip(knot - WINDOW_POINTS // 2, 0, len(x) - WINDOW_POINTS))
            window = slice(start, start + WINDOW_POINTS)
            first, period = _lower_line(x[window], y[window])
            seconds.append(first + (x[knot] - x[start]) * period)
        period = float((seconds[-1] - seconds[0]) / (x[-1] - x[0]))
        envelope = Envelope(x[knots], np.array(seconds), period, True, 0.0)
    envelope.uncertainty_s = _scatter(y - envelope.at(x))

    if _is_usual(envelope, nominal):
        return envelope
    ratio = period / nominal
    steady = envelope.uncertainty_s < 0.02 * abs(1 - 1 / ratio) * span_s
    plausible = _PLAUSIBLE_PERIODS[0] < ratio < _PLAUSIBLE_PERIODS[1]
    return envelope if steady and plausible and span_s >= 1.5 * min_span_s else None


def _is_usual(envelope: Envelope | None, nominal: float) -> bool:
    return envelope is not None and abs(envelope.period / nominal - 1) <= 1.2 * MAX_RATE_ERROR


def _on_time(x: Floats, y: Floats) -> Bools:
    """False where the link's delay had stepped up, however long it then stayed there."""
    lag = int(np.clip(len(x) // 4, 1, 10))
    period = float(np.median((y[lag:] - y[:-lag]) / (x[lag:] - x[:-lag])))
    seconds = x * period
    delays = y - seconds
    late_s = max(_LATE_S, 4 * float(np.median(np.abs(np.diff(delays)))))
    on_time = np.ones(len(x), bool)
    points = list(enumerate(zip(seconds.tolist(), delays.tolist(), strict=True)))
    for ordered in (points, points[::-1]):
        _, (last_second, last_delay) = ordered[0]
        for place, (second, delay) in ordered:
            if delay - last_delay > late_s + _DRIFT * abs(second - last_second):
                on_time[place] = False
            else:
                last_second, last_delay = second, delay
    return on_time


def _lower_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the line's value at x[0], and its slope."""
    hull: list[tuple[float, float]] = []
    for point in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2], hull[-1]
            if (y1 - y0) * (point[0] - x0) < (point[1] - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append(point)
    middle = float(x.mean())
    edge = next(place for place, (count, _) in enumerate(hull) if count > middle)
    (x0, y0), (x1, y1) = hull[edge - 1], hull[edge]
    slope = (y1 - y0) / (x1 - x0)
    return y0 + (float(x[0]) - x0) * slope, slope


def _scatter(heights: Floats) -> float:
    """The floor is known no better than the points typically come to it."""
    return max(0.0, float(np.median(heights)))
