"""Turns 8-bit counters into counts that run on through losses, laps and restarts. No I/O.

The fastest kind of frame leads. A frame that carries on from the last is counted at once.
Anything else is a break, and what follows is held back until `laps` has judged it.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from hybridctl.devices.m3ba.counter_wraps import Arrived, Break, WrapEstimate
from hybridctl.devices.m3ba.frame_sequences import Follower, FrameSequence
from hybridctl.devices.m3ba.frames import COUNTER_AT, COUNTER_LAP, EEG, NIRS
from hybridctl.devices.timing.clock import ClockFit

_LIVE_HORIZON_S = 0.5
_HINDSIGHT_HORIZON_S = 10.0
_OBEYS_WITHIN_S = 1.0
_OUT_OF_PLACE_S = 0.4


class FrameCounter:
    """Counted frames gather in the sequences, which `before_restart` must empty."""

    def __init__(
        self, periods_s: dict[int, float], hindsight: bool, before_restart: Callable[[], None]
    ) -> None:
        kind = next(kind for kind in (EEG, NIRS, *periods_s) if kind in periods_s)
        self.leader = leader = FrameSequence(kind, periods_s[kind])
        self.followers = {
            other: Follower(other, period_s, leader, shares_clock=other == NIRS)
            for other, period_s in periods_s.items()
            if other != kind
        }
        self.others: list[tuple[Arrived, int]] = []  # uncounted kinds, after this leader's count
        self._before_restart = before_restart
        self._horizon_s = _HINDSIGHT_HORIZON_S if hindsight else _LIVE_HORIZON_S
        self._stall_s = 0.45 * COUNTER_LAP * leader.period_s
        self._out_of_place = _OUT_OF_PLACE_S / leader.period_s
        self._clock = ClockFit(1 / leader.period_s, live=True)
        self._held: list[Arrived] = []
        self._starts: deque[float] = deque(maxlen=256)
        self._writes: deque[float] = deque(maxlen=256)
        self._untied: dict[Follower, int] = {}  # the first count of each since the leader's frame
        self._arrival = self._leaders_arrival = 0.0
        self._suspect = False  # the followers have run ahead of the leader

    def note_start(self, time: float) -> None:
        """The module was told to start, which may or may not restart its counters."""
        self._starts.append(time)

    def note_write(self, time: float) -> None:
        """A register was written, which may restart the counters with no pause in the frames."""
        self._writes.append(time)

    def feed(self, frames: list[Arrived], final: bool = False) -> None:
        frames, at = self._held + frames, 0
        while (at := self._count_unbroken(frames, at)) < len(frames):
            if (verdict := self._break_at(frames, at, final).judge()) is None:
                break
            at = self._count_across(frames, at, verdict)
        self._held = frames[at:]

    def _count_unbroken(self, frames: list[Arrived], start: int) -> int:
        """Returns the position of the first break."""
        leader = self.leader
        for at in range(start, len(frames)):
            kind, data, arrival = frames[at]
            # Three frames in four merely carry on from the leader's last, in the same delivery.
            if (
                kind == leader.kind
                and arrival == self._leaders_arrival
                and data[COUNTER_AT] == leader.counter + 1
                and not (self._untied or self._suspect)
            ):
                leader.count += 1
                leader.counter += 1
                leader.data.append(data)
                leader.counts.append(leader.count)
                leader.arrivals.append(arrival)
                continue
            sequence = leader if kind == leader.kind else self.followers.get(kind)
            if sequence is None:
                self.others.append((frames[at], leader.count))
                continue
            counter = data[COUNTER_AT]
            unbroken = (counter - sequence.counter) % COUNTER_LAP == 1 or sequence.count < 0
            count = sequence.count + 1 if sequence.count >= 0 else counter
            if leader.count < 0:
                count = sequence.count + sequence.step(counter)
            elif arrival - self._arrival > self._stall_s:
                return at
            elif sequence is leader:
                if self._suspect or not unbroken:
                    return at
            else:
                assert isinstance(sequence, Follower)
                if sequence.must_restart:
                    count = self._restart_follower(sequence, leader.count + 1)
                elif not (unbroken and self._is_in_time(sequence, count)):
                    return at
            self._take(sequence, count, data, arrival)
        return len(frames)

    def _is_in_time(self, follower: Follower, count: int) -> bool:
        """False if the follower must have missed whole laps."""
        if follower.anchor is None:
            return True
        ahead = follower.place_of(count) - self.leader.count
        self._suspect |= ahead > self._out_of_place
        return ahead > -follower.pace * COUNTER_LAP / 2

    def _break_at(self, frames: list[Arrived], at: int, final: bool) -> Break:
        self._clock.add_one(self.leader.count, self._leaders_arrival)
        line = self._clock.envelope()
        last_made = line.at(np.array(self.leader.count - 1.0))
        commanded = any(last_made <= time <= frames[at][2] for time in self._starts)
        witnesses = {kind: f for kind, f in self.followers.items() if not f.must_restart}
        written = any(last_made - _OBEYS_WITHIN_S <= time <= frames[at][2] for time in self._writes)
        return Break(
            frames, at, self.leader, witnesses, line, commanded, written, self._horizon_s, final
        )

    def _count_across(self, frames: list[Arrived], start: int, verdict: WrapEstimate) -> int:
        """Count the frames up to the leader's next, and return the position after them."""
        leader, end = self.leader, start
        while verdict.count is not None and frames[end][0] != leader.kind:
            end += 1
        if verdict.restarted:
            self._before_restart()
            leader.restarted = True
        for follower in self.followers.values():
            follower.must_restart |= verdict.witnesses_restarted and follower.count >= 0
            if verdict.seamless:
                follower.anchor = None
        to_come = {kind: [f[0] for f in frames[start:end]].count(kind) for kind in self.followers}
        for frame in frames[start : end + 1]:
            kind, data, arrival = frame
            if kind == leader.kind:
                assert verdict.count is not None
                self._take(leader, verdict.count, data, arrival)
                self._suspect = False
                if verdict.restarted:
                    self._clock.restart(verdict.count)
            elif (sequence := self.followers.get(kind)) is None:
                self.others.append((frame, (verdict.count or leader.count + 1) - 1))
            elif verdict.count is None:
                self._take(
                    sequence, sequence.count + sequence.step(data[COUNTER_AT]), data, arrival
                )
                self._suspect = True
            else:
                to_come[kind] -= 1
                place = verdict.count - to_come[kind] * sequence.pace
                if sequence.must_restart:
                    count = self._restart_follower(sequence, place)
                else:
                    count = sequence.nearest(data[COUNTER_AT], place)
                self._take(sequence, count, data, arrival)
        return end + 1

    def _restart_follower(self, follower: Follower, place: float) -> int:
        if follower.data:
            self._before_restart()
        count = round(follower.count_at(place)) if follower.anchor else follower.count + 1
        follower.must_restart, follower.restarted, follower.anchor = False, True, None
        follower.ties.clear()
        self._untied.pop(follower, None)
        return max(count, follower.count + 1)

    def _take(self, sequence: FrameSequence, count: int, data: bytes, arrival: float) -> None:
        if isinstance(sequence, Follower):
            self._untied.setdefault(sequence, count)
        else:
            if self._untied:
                if count - sequence.count == 1:  # otherwise their places are not known
                    for follower, own_count in self._untied.items():
                        follower.tie(own_count, count)
                self._untied.clear()
            if arrival != self._leaders_arrival and sequence.count >= 0:
                self._clock.add_one(sequence.count, self._leaders_arrival)
            self._leaders_arrival = arrival
        sequence.count, sequence.counter, self._arrival = count, data[COUNTER_AT], arrival
        sequence.data.append(data)
        sequence.counts.append(count)
        sequence.arrivals.append(arrival)
