"""Keeps a sender's stamps on our clock when its own is another, or is set. No I/O.

A sample cannot arrive before it was made. So stamps that leap into the future mark a step of the
sender's clock, where the same leap after a silence marks lost samples.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from hybridctl.processing.arrays import Floats

_AHEAD_S = 1.5  # some senders stamp a chunk before its end
_LEAST_STEP_S = 0.1
_LEAST_UNWITNESSED_STEP_S = 2.0  # backwards, in a file: chunks that were late overlap by less
_PAUSE_S = 1.0
_DRIFT = 1e-4


class SenderClock:
    def __init__(self, period_s: float, trusted_s: float) -> None:
        """Stamps that are older than `trusted_s` when they arrive are on another clock."""
        self.shift = 0.0  # seconds to add to a stamp
        self.foreign_s: float | None = None  # how far ahead the clock was, if it is another
        self.steps_s: list[float] = []
        self._period_s, self._trusted_s = period_s, trusted_s
        self._least_age = 0.0
        self._last: float | None = None  # stamp, as it was sent
        self._arrival = -np.inf

    def samples(self, stamps: Floats, now: float | None) -> Floats:
        """Move the stamps (samples,) of a regular stream. `now` is when they came, if known."""
        before = stamps[0] - self._period_s if self._last is None else self._last
        leaps = np.diff(stamps, prepend=before) - self._period_s
        rows = np.flatnonzero(np.abs(leaps) > max(_LEAST_STEP_S, 2 * self._period_s)).tolist()
        if self._last is None and now is not None:
            self._least_age = min(0.0, self._tie_if_foreign(now - float(stamps[-1])))
        moved = np.empty(len(stamps))
        for start, stop in pairwise([*sorted({0, *rows}), len(stamps)]):
            if start in rows:
                self._judge(float(leaps[start]), float(stamps[stop - 1]), now)
            moved[start:stop] = stamps[start:stop] + self.shift
        self._last = float(stamps[-1])
        if now is not None:
            if self.foreign_s is not None:  # follow the earliest arrivals
                drift = _DRIFT * min(now - self._arrival, _PAUSE_S)
                self.shift = min(self.shift + drift, now - self._last)
            self._least_age = min(self._least_age, now - self._last - self.shift)
            self._arrival = now
        return moved

    def marker(self, stamp: float, now: float, others: Iterable["SenderClock"]) -> float:
        """Markers are too sparse to show a step. The `others` of their computer may have."""
        age = now - stamp
        went_back = self._last is not None and stamp < self._last - self._trusted_s / 10
        self._last = stamp
        if (shift := explaining_shift(age, others)) is not None:
            self.shift = shift
        elif went_back or not -_AHEAD_S <= age - self.shift <= self._trusted_s:
            self.shift, self.foreign_s = age, -age
        elif self.shift:
            self.shift = min(self.shift, age)
        return stamp + self.shift

    def _judge(self, leap: float, newest: float, now: float | None) -> None:
        if now is None:  # a leap ahead cannot be told from loss
            if leap < -_LEAST_UNWITNESSED_STEP_S:
                self.shift -= leap
                self.steps_s.append(leap)
            return
        age = now - newest - self.shift
        paused = now - self._arrival > _PAUSE_S + self._period_s
        if (age - self._least_age) / leap < -0.5 and (leap > 0 or leap < -_AHEAD_S / 3):
            restarted = paused and self._last is not None and abs(age + leap) > _PAUSE_S
            self.shift += age if restarted else -leap
            self.steps_s.append(leap)
        elif paused and self.foreign_s is not None:  # on our own clock, old stamps are a backlog
            self._tie_if_foreign(now - newest)

    def _tie_if_foreign(self, age: float) -> float:
        """Takes a stamp's age by the sender's clock, and returns it by ours."""
        if not -_AHEAD_S <= age - self.shift <= self._trusted_s:
            self.shift, self.foreign_s = age, -age
        return age - self.shift


def explaining_shift(age: float, clocks: Iterable[SenderClock]) -> float | None:
    """The shift that makes a stamp of this age fresh: none at all, or that of one of `clocks`."""
    nearest = min([0.0, *(clock.shift for clock in clocks)], key=lambda shift: abs(age - shift))
    return nearest if abs(age - nearest) <= _AHEAD_S else None
