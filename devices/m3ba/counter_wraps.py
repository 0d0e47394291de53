"""Judges how many laps of the leader's counter a break in the stream hides.

The counter wraps each 1.024 s, so on its own it cannot tell. Two things can:

- The slower kinds of frame are witnesses. They keep pace with the leader and wrap at other
  times, which rules out all but one number of laps in each 15.36 s.
- Arrival time picks among those. It only bounds a gap, since frames may be late, so it is
  believed only once the frames after the break have stopped catching up.

If the two cannot be reconciled, or all counters are back at zero, the module has restarted, and
the gap can only be estimated.
"""

import math
from dataclasses import dataclass, field
from itertools import islice

from hybridctl.devices.m3ba.frame_sequences import Follower, FrameSequence
from hybridctl.devices.m3ba.frames import COUNTER_AT, COUNTER_LAP
from hybridctl.devices.timing.envelope import MAX_RATE_ERROR, Envelope

Arrived = tuple[int, bytes, float]  # a frame's kind, its bytes, and when it came

MAX_HELD_FRAMES = 8000
_WITNESS_WITHIN_S = 0.5
_SMALL_STEP = 32  # frames; looking ahead goes on past a loss no larger
_LOST_AT_RESTART = 3  # frames, at most
_LAPS_TO_TRY = 32  # the witnesses' counters have all come round by then
_STEADY_S = 0.4
_MATCH_S = 0.25
_STRICT_MATCH_S = 0.04  # when time is the only sign of a loss
_FRESH_S = 0.2


@dataclass(frozen=True)
class WrapEstimate:
    """Where the count stands after a break."""

    count: int | None  # of the leader's next frame; None if none is in sight
    restarted: bool = False
    witnesses_restarted: bool = False
    seamless: bool = False  # the counters restarted, but no frame is missing


@dataclass
class _Outlook:
    """The frames after a break. Counts are the least that the leader's counter allows."""

    counter: int = -1  # of the leader's first frame
    count: int | None = None
    sightings: dict[Follower, tuple[int, int]] = field(default_factory=dict)  # counter, place
    lateness: list[tuple[float, float]] = field(default_factory=list)  # arrival, seconds late
    lossy: bool = False  # more of the leader's frames are missing before the last sighting

    @property
    def late_s(self) -> float:
        return min(late for _, late in self.lateness)

    @property
    def span_s(self) -> float:
        return self.lateness[-1][0] - self.lateness[0][0]

    @property
    def catching_up(self) -> bool:
        if self.span_s < _STEADY_S:
            return False
        split = self.lateness[0][0] + self.span_s * 2 / 3
        before = min(late for arrival, late in self.lateness if arrival <= split)
        return before - self.late_s > 0.02 + 0.05 * self.span_s

    @property
    def steady(self) -> bool:
        return self.span_s >= _STEADY_S and not self.catching_up


@dataclass
class Break:
    """A point in the stream at which frames may be missing."""

    frames: list[Arrived]
    at: int  # the first frame after it
    leader: FrameSequence
    witnesses: dict[int, Follower]
    line: Envelope  # when the leader's counts are due
    commanded: bool  # the module has been told to start since the last frame was made
    written: bool  # one of its registers has just been written
    horizon_s: float  # how long to wait for late frames to catch up
    final: bool  # no more frames will come

    def judge(self) -> WrapEstimate | None:
        """None while more frames are needed."""
        if (near := self._look(far=False)) is None:
            return None
        if near.count is None:
            return WrapEstimate(None)
        possible = self._possible_laps(near)
        if self.written and not self.commanded and self._is_recounting(near, possible):
            unbroken = near.count == self.leader.count + 1
            count = self.leader.count + 1 + (0 if unbroken else near.counter)
            return WrapEstimate(count, True, True, seamless=True)
        if possible and not self._is_fresh(near):
            # Unless the frames are late enough to leave a choice, there is nothing to wait for.
            choice = possible[0] if self.commanded else min(possible[1:], default=math.inf)
            margin_s = _MATCH_S if self.commanded else -self._leeway_s(near, _MATCH_S)
            if near.late_s < choice * self._lap_s + margin_s:
                return WrapEstimate(near.count + possible[0] * COUNTER_LAP)
        far = self._look(far=True)
        return None if far is None else self._weigh(far, near.count)

    @property
    def _lap_s(self) -> float:
        return COUNTER_LAP * self.line.period

    def _weigh(self, outlook: _Outlook, count: int) -> WrapEstimate:
        possible, late_s = self._possible_laps(outlook), outlook.late_s
        jumped = count - self.leader.count > 1
        by_counters = jumped or 0 not in possible
        by_time = round(late_s / self._lap_s)
        leeway_s = self._leeway_s(outlook, _MATCH_S if by_counters else _STRICT_MATCH_S)
        matches = (
            by_time >= 0
            and abs(late_s - by_time * self._lap_s) <= leeway_s
            and (not outlook.catching_up if by_counters else outlook.steady)
        )

        def exact(laps: int, witnesses_restarted: bool = False) -> WrapEstimate:
            return WrapEstimate(count + laps * COUNTER_LAP, False, witnesses_restarted)

        agreed = matches and by_time in possible
        if self._is_fresh(outlook) and (self.commanded or not agreed):
            return self._estimate(outlook, count, at_least=0)
        if agreed:
            return exact(by_time)
        if possible:
            feasible = [laps for laps in possible if laps * self._lap_s <= late_s + leeway_s]
            if feasible and outlook.steady:
                if self.commanded and late_s - feasible[-1] * self._lap_s > _MATCH_S:
                    return self._estimate(outlook, count, at_least=0)
                if by_counters and outlook.sightings:
                    return exact(feasible[-1])
            return exact(possible[0])
        if not self.commanded:
            if outlook.lossy:  # the witnesses may be speaking of that later loss
                return exact(0)
            if matches or not jumped:
                return exact(by_time if matches else 0, witnesses_restarted=True)
        trusts_counter = outlook.counter > 1 and not self.commanded
        return self._estimate(outlook, count, at_least=count if trusts_counter else 0)

    def _estimate(self, outlook: _Outlook, count: int, at_least: int) -> WrapEstimate:
        """A restart always leaves a hole, so that the session shows it."""
        by_time = count + round(outlook.late_s / self.line.period)
        return WrapEstimate(max(by_time, at_least, self.leader.count + 2), True, True)

    def _leeway_s(self, outlook: _Outlook, least_s: float) -> float:
        """The longer the gap, the further the clock may have run from its fitted line."""
        rate_error = MAX_RATE_ERROR / 5 if self.line.measured else MAX_RATE_ERROR
        return least_s + rate_error * max(0.0, outlook.late_s)

    def _possible_laps(self, outlook: _Outlook) -> list[int]:
        """The numbers of laps that every witness bears out, in order."""
        assert outlook.count is not None
        least = 0
        for witness in self.witnesses.values():
            if witness.anchor is not None:  # it may have gone on while the leader was missing
                reached = witness.place_of(witness.count)
                behind = reached - witness.leeway(reached) - outlook.count
                least = max(least, math.ceil(behind / COUNTER_LAP))
        by_time = math.ceil((outlook.late_s + self._leeway_s(outlook, _MATCH_S)) / self._lap_s)
        sightings = outlook.sightings.items()
        # Witnesses that missed nothing cannot vouch for more time than has passed.
        unbroken = all(witness.step(counter) == 1 for witness, (counter, _) in sightings)
        most = max(least + (1 if unbroken else _LAPS_TO_TRY), by_time)
        return [
            laps
            for laps in range(least, most + 1)
            if all(w.fits(counter, at + laps * COUNTER_LAP) for w, (counter, at) in sightings)
        ]

    def _is_recounting(self, outlook: _Outlook, possible: list[int]) -> bool:
        """Whether the counters went back to zero while the frames kept coming."""
        assert outlook.count is not None
        period_s, skipped = self.leader.period_s, outlook.count - self.leader.count - 1
        if outlook.late_s + skipped * period_s > self._lap_s - _MATCH_S:
            return False
        if not skipped:  # the leader's was about to wrap anyway, so only the others show it
            return not possible and outlook.counter * period_s <= _FRESH_S
        if skipped <= _SMALL_STEP and 0 in possible and outlook.sightings:
            return False
        return outlook.counter <= (_LOST_AT_RESTART if skipped > _SMALL_STEP else 0)

    def _is_fresh(self, outlook: _Outlook) -> bool:
        """Whether the counters look like those of a module that has just been started."""
        assert outlook.count is not None
        period_s = self.leader.period_s
        jump_s = (outlook.count - self.leader.count - 1) * period_s
        sightings = outlook.sightings.items()
        if outlook.counter * period_s > _FRESH_S or any(
            counter * witness.period_s > 2 * _FRESH_S for witness, (counter, _) in sightings
        ):
            return False
        if not sightings:
            return self.commanded or (outlook.counter == 0 and jump_s > _FRESH_S)
        skipped_s = max((w.step(counter) - 1) * w.period_s for w, (counter, _) in sightings)
        return max(jump_s, skipped_s) > (0 if self.commanded else _FRESH_S)

    def _look(self, far: bool) -> _Outlook | None:
        """Read ahead until each witness is seen or, if `far`, to the horizon or the next break."""
        leader, outlook = self.leader, _Outlook()
        count, counter, period = leader.count, leader.counter, self.line.period
        due = float(self.line.seconds[0] - self.line.counts[0] * period)
        awaited = {kind: w for kind, w in self.witnesses.items() if w.anchor is not None}
        began = previous = self.frames[self.at][2]
        for kind, data, arrival in islice(self.frames, self.at, self.at + MAX_HELD_FRAMES):
            if outlook.count is not None and arrival - previous > 0.8 * self._lap_s:
                return outlook
            previous = arrival
            if kind == leader.kind:
                step = (data[COUNTER_AT] - counter - 1) % COUNTER_LAP + 1
                count, counter = count + step, data[COUNTER_AT]
                if outlook.count is None:
                    outlook.count, outlook.counter, began = count, counter, arrival
                elif step > _SMALL_STEP:
                    return outlook
                elif (count - outlook.count) * period > _WITNESS_WITHIN_S:
                    awaited.clear()
                outlook.lossy |= step > 1 and count > outlook.count and bool(awaited)
                outlook.lateness.append((arrival, arrival - due - count * period))
            elif outlook.count is not None and kind in awaited:
                outlook.sightings[awaited.pop(kind)] = data[COUNTER_AT], count + 1
            timed_out = arrival - began >= self.horizon_s
            if timed_out if outlook.count is None else not awaited and (timed_out or not far):
                return outlook
        return outlook if self.final or len(self.frames) - self.at >= MAX_HELD_FRAMES else None
