"""Counts and evens out samples by their time stamps. No I/O.

Stamps are fitted by least squares, with old ones fading. A stamp that leaves the line by more
than the source's own jitter may mean lost samples, or only a sender that was late. So samples are
held until half a second of stamps shows whether they return to the line, and for longer while
they are catching up. Loss that is smaller than the jitter cannot be seen.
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
_CATCHING_UP = 0.05  # seconds gained in each second
_MAX_HELD_S = 10.0  # of samples, should their stamps stand still


@dataclass(frozen=True)
class Run:
    """Samples that have been counted."""

    data: Samples  # (samples, channels)
    index: Ints  # (samples,) with holes where samples were lost
    time: Floats  # (samples,) seconds
    estimated: bool  # no counter gave the size of the hole before it, if there is one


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
        self.least_loss_s = 0.0  # a counter has seen to any shorter one
        self._rate = rate  # nominal, and some sources are far from it
        self._line = _Line(1 / rate)
        self._jitter: float | None = None  # the largest recent distance from the line, in s
        self._stamps: Floats = np.zeros(0)
        self._data: Samples = np.zeros(0)
        self._steps: Ints = np.zeros(0, np.int64)
        self._last = -1  # the index of the last sample released
        self._last_time = self._last_stamp = -np.inf
        self._estimated = False

    def feed(self, data: Samples, stamps: Floats, steps: Ints | None = None) -> list[Run]:
        """`steps` (samples,) is a counter's word on how far each sample is from the one before."""
        steps = np.ones(len(stamps), np.int64) if steps is None else steps
        runs, size = [], max(_MIN_SAMPLES, round(_WARM_UP_S * self._rate))
        for piece in (slice(start, start + size) for start in range(0, len(stamps), size)):
            held = [self._data] if len(self._stamps) else []
            self._data = np.concatenate([*held, data[piece]])
            self._stamps = np.concatenate([self._stamps, stamps[piece]])
            self._steps = np.concatenate([self._steps, steps[piece]])
            runs += self._release(len(self._stamps) > _MAX_HELD_S * self._rate + _MIN_SAMPLES)
        return runs

    def flush(self) -> list[Run]:
        """Give up what is held, when no more is coming."""
        return self._release(finish=True)

    def _release(self, finish: bool) -> list[Run]:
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
                if not (count := self._look_ahead(tolerance, finish)):
                    break
                count = self._judge(self._residuals(self._stamps[:count]), tolerance)
            runs.append(self._accept(count, tolerance))
        return runs

    def _enough(self, seconds: float, finish: bool) -> int:
        """How many held samples span `seconds`; 0 if more must be waited for."""
        later = np.flatnonzero(np.abs(self._stamps - self._stamps[0]) >= seconds)
        least = max(_MIN_SAMPLES, round(seconds * self._rate / 2))  # a stall may be smeared out
        if len(later) and len(self._stamps) >= least:
            return max(int(later[0]) + 1, least)
        return len(self._stamps) if finish else 0

    def _look_ahead(self, tolerance: float, finish: bool) -> int:
        """How many held samples show where the stamps settle; 0 if more must be waited for."""
        seconds = _LOOK_AHEAD_S
        while count := self._enough(seconds, finish):
            late = self._residuals(self._stamps[:count])
            third = max(1, count // 3)
            gained = late[-2 * third :][:third].min() - late[-third:].min()
            catching_up = gained > max(tolerance, _CATCHING_UP * third / self._rate)
            if not catching_up or late[-third:].min() <= tolerance / 2:
                break
            if finish and count == len(self._stamps):
                break
            seconds *= 1.5
        return count

    def _index(self, count: int) -> Ints:
        return self._last + np.cumsum(self._steps[:count])

    def _residuals(self, stamps: Floats) -> Floats:
        return stamps - self._line.at(self._index(len(stamps)))

    def _warm_up(self, stamps: Floats) -> None:
        """Learn the rate and the jitter from the longer side of any step that stands alone."""
        steps = np.diff(stamps) - (self._steps[1 : len(stamps)] - 1) / self._rate
        start, stop = 0, len(stamps)
        if len(steps) > 1:
            second, largest = np.argsort(np.abs(steps))[-2:]
            if abs(steps[largest]) > 1.8 * max(steps[second], 1 / self._rate):
                cut = int(largest) + 1
                start, stop = (0, cut) if 2 * cut >= stop else (cut, stop)
        index = self._index(stop)[start:]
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
        index, stamps = self._index(len(residuals)), self._stamps[: len(residuals)]
        leaps = np.diff(stamps, prepend=self._last_stamp) - self._steps[: len(stamps)] * period
        if len(stamps) > 1 and np.abs(leaps).max() < abs(shift) / 2:  # only the rate has changed
            ends = [float(self._line.at(index[:1])[0]), float(stamps[-1])]
            self._line = _Line(period)
            self._line.fit(index, np.interp(index, index[[0, -1]], ends))
            return 1
        time = float(self._line.at(index[:1])[0]) + shift
        missing = max(0, round(shift / period)) if shift > self.least_loss_s else 0
        self._estimated = missing > 0
        self._last += missing
        self._line.move_to(self._last + int(self._steps[0]), time)
        return 1

    def _accept(self, count: int, tolerance: float) -> Run:
        assert self._jitter is not None
        index = self._index(count)
        # A late stamp must neither bend the line nor blind us to the next gap.
        residuals = np.clip(self._residuals(self._stamps[:count]), -tolerance, tolerance)
        self._line.fit(index, self._line.at(index) + residuals)
        fade = 0.5 ** (count * self._line.period / _JITTER_HALF_LIFE_S)
        self._jitter = max(self._jitter * fade, float(np.abs(residuals).max()))
        soonest = self._last_time + np.arange(1, count + 1) * self._line.period / 2
        run = Run(
            self._data[:count], index, np.maximum(self._line.at(index), soonest), self._estimated
        )
        self._last_stamp = float(self._stamps[count - 1])
        self._data, self._stamps = self._data[count:], self._stamps[count:]
        self._steps = self._steps[count:]
        self._last, self._last_time, self._estimated = int(index[-1]), run.time[-1], False
        return run
