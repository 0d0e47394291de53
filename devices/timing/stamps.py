"""From a sender's time stamps to counted, even times, piece by piece. No I/O.

LSL, BrainFlow and files all come this way. Single wild stamps are replaced, steps of the clock
are taken out (`sender_clock`), a counter channel is followed if it proves to count, and the rest
is evened out (`dejitter`). A board whose counter is known in advance needs only `counters`.
"""

from collections.abc import Iterator

import numpy as np

from hybridctl.devices.timing.dejitter import Dejitter, Run
from hybridctl.devices.timing.sender_clock import SenderClock
from hybridctl.processing.arrays import Floats, Ints, Samples

TRUSTED_S = 60.0  # stamps that arrive older than this are on another clock, such as Unix time

_WILD_S = 1.0
_WILD_AT_AN_END_S = 60.0  # with a neighbour on one side only, less may be a gap
_TRIAL_SAMPLES = 8
_COUNTING_SHARE = 0.7  # of a counter's steps, which must be 1
_COUNTER_SLACK_S = 0.5  # by which a counter and the stamps may disagree


class StampReader:
    def __init__(
        self, rate: float, counter_column: int | None = None, trusted_s: float = TRUSTED_S
    ) -> None:
        self.clock = SenderClock(1 / rate, trusted_s)
        self.has_counter: bool | None = None if counter_column is not None else False  # on trial
        self._rate, self._column = rate, counter_column
        self._dejitter = Dejitter(rate)
        self._held: tuple[Samples, Floats] | None = None
        self._now: float | None = None
        self._last_stamp = self._last_time = self._count = np.nan
        self._lowest, self._highest = np.inf, -np.inf  # of the counter
        self._wild = 0

    def feed(self, data: Samples, stamps: Floats, now: float | None = None) -> list[Run]:
        """Take (samples, columns) and (samples,). `now` is when they came, on the stamps' clock."""
        if self._held is not None:
            data, stamps = np.concatenate([self._held[0], data]), np.append(self._held[1], stamps)
        self._held, self._now = (data, np.array(stamps, np.float64)), now
        if len(stamps) < (_TRIAL_SAMPLES if self.has_counter is None else 1):
            return []
        return self._release(finish=False)

    def flush(self) -> list[Run]:
        """Give up what is held, when no more is coming."""
        return self._release(finish=True) + self._dejitter.flush()

    def notes(self) -> Iterator[str]:
        """What was put right so far, each as the rest of a sentence that names the source."""
        yield from clock_notes(self.clock)
        if self._wild:
            yield "has single time stamps that are far from their neighbours. They were replaced."

    def _release(self, finish: bool) -> list[Run]:
        if self._held is None or not len(self._held[1]):
            return []
        data, stamps = self._held
        count = self._tame(stamps, finish)
        self._held = (data[count:], stamps[count:]) if count < len(stamps) else None
        if not count:
            return []
        self._last_stamp = float(stamps[count - 1])
        times = self.clock.samples(stamps[:count], self._now)
        steps = self._counter_steps(data[:count], times)
        self._last_time = float(times[-1])
        return self._dejitter.feed(data[:count], times, steps)

    def _tame(self, stamps: Floats, finish: bool) -> int:
        """Replace wild stamps in place. Returns how many are settled: the last may not be."""
        period = 1 / self._rate
        for row in np.flatnonzero(~np.isfinite(stamps)).tolist():
            before = stamps[row - 1] if row else self._last_stamp
            stamps[row], self._wild = np.nan_to_num(before) + period, self._wild + 1
        if np.isnan(self._last_stamp):
            if len(stamps) < 3:
                return len(stamps) if finish else 0
            if np.abs(stamps[1:3] - stamps[0]).min() > _WILD_AT_AN_END_S + 2 * period:
                stamps[0], self._wild = stamps[1] - period, self._wild + 1
        leaps = np.diff(stamps, prepend=self._last_stamp) - period
        is_far = np.abs(leaps) > _WILD_S + period
        returns = np.abs(leaps[:-1] + leaps[1:]) < _WILD_S / 2
        for row in np.flatnonzero(is_far[:-1] & returns).tolist():
            if is_far[row]:
                stamps[row] -= (leaps[row] - leaps[row + 1]) / 2
                is_far[row + 1], self._wild = False, self._wild + 1
        if is_far[-1] and finish and abs(leaps[-1]) > _WILD_AT_AN_END_S:
            stamps[-1], self._wild = stamps[-1] - leaps[-1], self._wild + 1
        return len(stamps) - int(is_far[-1] and not finish)

    def _counter_steps(self, data: Samples, times: Floats) -> Ints | None:
        """By how many samples each follows the one before. The counter's lap is learnt."""
        if self.has_counter is False:
            return None
        counts = np.nan_to_num(np.asarray(data[:, self._column], np.float64))
        steps = np.nan_to_num(np.diff(counts, prepend=self._count), nan=1.0)
        if self.has_counter is None:
            self.has_counter = len(steps) > 1 and bool(np.mean(steps[1:] == 1) >= _COUNTING_SHARE)
            if not self.has_counter:
                return None
            self._dejitter.least_loss_s = _COUNTER_SLACK_S
        lowest = np.minimum(np.minimum.accumulate(counts), self._lowest)
        highest = np.maximum(np.maximum.accumulate(counts), self._highest)
        self._count, self._lowest, self._highest = counts[-1], lowest[-1], highest[-1]
        steps = np.where(steps < 0, steps + highest - lowest + 1, steps)
        # A leap that the stamps have no room for is a restart, or a counter that has overflowed.
        room_s = np.nan_to_num(np.diff(times, prepend=self._last_time)) + _COUNTER_SLACK_S
        is_sound = (steps >= 1) & (steps - 1 <= room_s * self._rate) & (counts < 2**24)
        return np.where(is_sound, steps, 1).astype(np.int64)


def clock_notes(clock: SenderClock) -> Iterator[str]:
    if clock.foreign_s is not None:
        yield "does not stamp on this computer's clock, so its times are tied to their arrival."
    if clock.steps_s:
        yield (
            f"had its clock set by {clock.steps_s[0]:+.3g} s while its samples ran on. Such steps "
            "are taken out of its times, and are not counted as loss."
        )
