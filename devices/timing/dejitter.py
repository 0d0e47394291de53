"""Counts and evens out samples that carry time stamps but no counter. No I/O.

Stamps are fitted by least squares, with old ones fading. A stamp that leaves the line by more
than the source's own jitter may mean lost samples, or only a sender that was late. So samples are
held until half a second of stamps shows whether they return to the line. Loss that is smaller
than the jitter cannot be seen.
"""

from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Floats, Ints, Samples

_WARM_UP_S = 1.0
_LOOK_AHEAD_S = 0.5
_MIN_SAMPLES = 4
_HALF_LIFE_S = 2.0  # short, because the rate of some real devices wanders by 2 % in a minute
_MIN_HALF_LIFE = 15  # samples
_JITTER_HALF_LIFE_S = 10.0
_MAX_HELD_S = 10.0  # of samples, should their stamps stand still


@dataclass(frozen=True)
class EvenedSamples:
    data: Samples  # (samples, channels)
    index: Ints  # (samples,) with holes where samples were lost
    time: Floats  # (samples,) seconds, always rising
    estimated: bool  # the size of the hole before it is not exact


class _Line:
    """Time against count. A gap moves the line, and keeps what is known of its slope."""

    def __init__(self, period: float) -> None:
        self.period = period
        self._weight = self._x = self._y = self._xx = self._xy = 0.0

    def at(self, index: Ints) -> Floats:
        return self._y + (index - self._x) * self.period

    def move_to(self, index: int, time: float) -> None:
        self._weight, self._x, self._y = 1.0, float(index), time

    def fit(self, index: Ints, stamps: Floats) -> None:
        fade = 0.5 ** (len(index) / max(_HALF_LIFE_S / self.period, _MIN_HALF_LIFE))
        old, x, y = self._weight * fade, float(index.mean()), float(stamps.mean())
        self._weight = old + len(index)
        share, dx, dy = len(index) / self._weight, x - self._x, y - self._y
        self._xx = self._xx * fade + float((index - x) @ (index - x)) + old * share * dx * dx
        self._xy = self._xy * fade + float((index - x) @ (stamps - y)) + old * share * dx * dy
        self._x, self._y = self._x + share * dx, self._y + share * dy
        if self._xy > 0:
            self.period = self._xy / self._xx


class Dejitter:
    def __init__(self, rate: float) -> None:
        self._rate = rate  # nominal, and some sources are far from it
        self._line = _Line(1 / rate)
        self._jitter: float | None = None  # the largest recent distance from the line, in s
        self._stamps: Floats = np.zeros(0)
        self._data: Samples = np.zeros(0)
        self._next = 0
        self._last_time = -np.inf
        self._estimated = False

    def feed(self, data: Samples, stamps: Floats) -> list[EvenedSamples]:
        self._data = np.concatenate([self._data, data]) if len(self._stamps) else data
        self._stamps = np.concatenate([self._stamps, stamps])
        return self._release(finish=len(self._stamps) > _MAX_HELD_S * self._rate + _MIN_SAMPLES)

    def flush(self) -> list[EvenedSamples]:
        """Give up what is held, when no more is coming."""
        return self._release(finish=True)

    def _release(self, finish: bool) -> list[EvenedSamples]:
        runs = []
        while len(self._stamps):
            if self._jitter is None:
                if not (count := self._enough(_WARM_UP_S, finish)):
                    break
                self._warm_up(self._stamps[:count])
            assert self._jitter is not None
            tolerance = max(0.6 * self._line.period, 1.5 * self._jitter)
            # The line holds only so far ahead, however much has arrived at once.
            stamps = self._stamps[: max(_MIN_SAMPLES, round(_WARM_UP_S * self._rate))]
            astray = np.flatnonzero(np.abs(self._residuals(stamps)) > tolerance)
            if not (count := int(astray[0]) if len(astray) else len(stamps)):
                if not (count := self._enough(_LOOK_AHEAD_S, finish)):
                    break
                count = self._judge(self._residuals(self._stamps[:count]), tolerance)
            runs.append(self._accept(count, tolerance))
        return runs

    def _enough(self, seconds: float, finish: bool) -> int:
        """How many held samples span `seconds`; 0 if more must be waited for."""
        later = np.flatnonzero(np.abs(self._stamps - self._stamps[0]) >= seconds)
        if len(later) and len(self._stamps) >= _MIN_SAMPLES:
            return max(int(later[0]) + 1, _MIN_SAMPLES)
        return len(self._stamps) if finish else 0

    def _residuals(self, stamps: Floats) -> Floats:
        return stamps - self._line.at(self._next + np.arange(len(stamps)))

    def _warm_up(self, stamps: Floats) -> None:
        """Learn the rate and the jitter from the longer side of any step that stands alone."""
        steps = np.diff(stamps)
        start, stop = 0, len(stamps)
        if len(steps) > 1:
            second, largest = np.argsort(np.abs(steps))[-2:]
            if abs(steps[largest]) > 1.8 * max(steps[second], 1 / self._rate):
                cut = int(largest) + 1
                start, stop = (0, cut) if 2 * cut >= stop else (cut, stop)
        index = np.arange(start, stop)
        self._line.fit(index, stamps[start:stop])
        self._jitter = float(np.abs(stamps[start:stop] - self._line.at(index)).max())
        if start:
            self._line.move_to(0, float(stamps[0]))

    def _judge(self, residuals: Floats, tolerance: float) -> int:
        """Move the line if the stamps stay away from it. Returns how many samples are settled."""
        assert self._jitter is not None
        period = self._line.period
        if residuals.min() <= tolerance / 2 and residuals.max() >= -tolerance / 2:
            return int(np.argmax(residuals * np.sign(residuals[0]) <= tolerance / 2)) or 1
        earliest = residuals[residuals <= residuals.min() + max(period / 2, 2 * self._jitter)]
        shift = float(np.median(earliest))
        time = float(self._line.at(np.array(self._next))) + shift
        missing = max(0, round(shift / period))
        self._estimated = (
            missing > 0 and abs(shift / period - missing) + self._jitter / period > 0.1
        )
        self._next += missing
        self._line.move_to(self._next, time)
        return 1

    def _accept(self, count: int, tolerance: float) -> EvenedSamples:
        assert self._jitter is not None
        index = self._next + np.arange(count)
        # A late stamp must neither bend the line nor blind us to the next gap.
        residuals = np.clip(self._residuals(self._stamps[:count]), -tolerance, tolerance)
        self._line.fit(index, self._line.at(index) + residuals)
        fade = 0.5 ** (count * self._line.period / _JITTER_HALF_LIFE_S)
        self._jitter = max(self._jitter * fade, float(np.abs(residuals).max()))
        soonest = self._last_time + np.arange(1, count + 1) * self._line.period / 2
        run = EvenedSamples(
            self._data[:count], index, np.maximum(self._line.at(index), soonest), self._estimated
        )
        self._data, self._stamps = self._data[count:], self._stamps[count:]
        self._next, self._last_time, self._estimated = self._next + count, run.time[-1], False
        return run
