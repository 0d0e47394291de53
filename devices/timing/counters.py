"""Unwraps a sample counter whose ways are known, given when each sample arrived. No I/O.

After a pause, the counter cannot say how many of its laps were lost, and the first arrivals
cannot either: the link may only have been late. So samples are held until the link has had time
to catch up, and the earliest of their arrivals decides. A jump that would put samples in the
future is no loss: the counter has restarted.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from hybridctl.devices.timing.dejitter import Run
from hybridctl.devices.timing.envelope import MAX_RATE_ERROR
from hybridctl.processing.arrays import Floats, Ints, Samples

_CATCH_UP_S = 0.5
_OBEYS_WITHIN_S = 3.0
_FRESH = 16  # samples: the first few after a restart may be lost
_LEAST_JUMP_S = 0.25  # arrivals are too uneven to contradict a smaller one
_LEAST_HOLE_S = 0.1
_LEAST_COMMANDED_HOLE_S = 1.0  # a board makes no samples while it obeys


@dataclass(frozen=True)
class Counter:
    lap: int  # the value at which it wraps to 0
    step: int = 1  # from one packet to the next
    samples: int = 1  # in a packet; they all carry its value
    key_packets: bool = False  # it may be a Ganglion's, whose laps can open with a lone sample


class _Steps:
    """From the counter's values to the fewest samples by which each can follow the one before."""

    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        self.lap = counter.lap // counter.step * counter.samples
        self._last = np.zeros((2, 0), np.int64)  # the latest value, and its place in its packet
        self._repeated = False
        self._halves: set[int] = set()

    def read(self, values: Ints) -> tuple[Ints, Ints]:
        """Each sample's step, and its place in the lap: both (samples,)."""
        known = self._last.shape[1]
        values = np.append(self._last[0], values)
        rows, opens = np.arange(len(values)), np.append(True, np.diff(values) != 0)
        firsts = np.maximum.accumulate(np.where(opens, rows, 0))
        within = rows - firsts + np.where(firsts == 0, self._last[1].sum(), 0)
        self._last = np.array([values[-1:], within[-1:]])
        places = self._places(values, np.minimum(within, self._counter.samples - 1))
        steps = ((np.diff(places, prepend=places[0] - 1) - 1) % self.lap + 1)[known:]
        # A Daisy that loses half of a sample repeats the value before, and then skips one.
        repeated = steps == self.lap
        steps -= np.append(self._repeated, repeated[:-1]) & (steps > 1)
        self._repeated = bool(repeated[-1])
        return np.where(repeated, 1, steps), places[known:]

    def _places(self, values: Ints, within: Ints) -> Ints:
        counter = self._counter
        if counter.key_packets:
            # Firmware 3 counts 0 to 99, or 100 to 199. Firmware 2 sends one sample as 0, and
            # then counts 1 to 100, or 101 to 200.
            self._halves |= set((values // counter.lap).tolist())
            lone = (values[:-1] == 0) & (within[:-1] == 0) & (values[1:] != 0)
            if len(self._halves) > 1 or lone.any() or self.lap % counter.samples:
                self.lap = counter.lap * counter.samples + 1
                return np.where(
                    values, (values - 1) % counter.lap * counter.samples + within + 1, 0
                )
        return values % counter.lap // counter.step * counter.samples + within


class CounterReader:
    """The `time` of its runs is when each sample arrived, for a `ClockFit` to even out."""

    def __init__(self, counter: Counter, rate: float, column: int) -> None:
        self._counter, self._rate, self._column = counter, rate, column
        self._steps = _Steps(counter)
        self._pause_s = self._steps.lap / rate / 4  # any longer, and a whole lap may be missing
        self._held: list[tuple[Samples, Floats]] = []
        self._index = -1  # of the last sample released
        self._arrival, self._due = -np.inf, np.inf  # when it came, and when it could have come
        self._commands: deque[float] = deque()
        self._restarted = False

    def feed(self, data: Samples, arrivals: Floats) -> list[Run]:
        """Take (samples, columns), and (samples,) seconds."""
        if self._counter.samples > 1:  # times that were spread over a packet may be too early
            ends = np.flatnonzero(np.append(np.diff(data[:, self._column]) != 0, True))
            arrivals = arrivals[ends].repeat(np.diff(ends, prepend=-1))
        runs = []
        cuts = np.flatnonzero(np.diff(arrivals) > self._pause_s) + 1
        for part, times in zip(np.split(data, cuts), np.split(arrivals, cuts), strict=True):
            if self._held and times[0] - self._held[-1][1][-1] > self._pause_s:
                runs += self.flush()
            self._held.append((part, times))
            paused = self._held[0][1][0] - self._arrival > self._pause_s
            if not paused or self._index < 0 or times[-1] - self._held[0][1][0] > _CATCH_UP_S:
                runs += self.flush()
        return runs

    def note_command(self, time: float) -> None:
        """The device was sent a command, which may restart its counter."""
        self._commands.append(time)

    def restart(self) -> None:
        """The device will count from anywhere. Call `flush` first."""
        self._restarted = self._index >= 0

    def flush(self) -> list[Run]:
        if not self._held:
            return []
        data, arrivals = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
        self._held = []
        steps, places = self._steps.read(np.nan_to_num(data[:, self._column]).astype(np.int64))
        restarts = self._restarts(steps, places, arrivals)
        starts = sorted({0, *restarts})
        return [
            self._release(data[a:b], steps[a:b], arrivals[a:b], restarts.get(a), int(places[a]))
            for a, b in zip(starts, [*starts[1:], len(data)], strict=True)
        ]

    def _restarts(self, steps: Ints, places: Ints, arrivals: Floats) -> dict[int, float]:
        """The rows at which the count began anew, each with the least pause that is a hole.

        Their `steps` are set to 1.
        """
        found: dict[int, float] = {}
        if self._restarted:
            found[0], steps[0], self._restarted = 0.0, 1, False
        while self._commands and self._commands[0] < arrivals[0] - _OBEYS_WITHIN_S:
            self._commands.popleft()
        for row in np.flatnonzero(steps > 1).tolist():
            is_fresh = places[row] == 0 or places[row] < _FRESH < steps[row]
            if is_fresh and self._commands and self._commands[0] <= arrivals[row]:
                self._commands.popleft()
                found[row], steps[row] = _LEAST_COMMANDED_HOLE_S, 1
            elif (jump_s := steps[row] / self._rate) > _LEAST_JUMP_S:
                late = arrivals[: row + 1] - np.cumsum(steps[: row + 1]) / self._rate
                if late[-1] < late[:-1].min(initial=self._due) - jump_s / 2:
                    found[row], steps[row] = _LEAST_HOLE_S, 1
        return found

    def _release(
        self, data: Samples, steps: Ints, arrivals: Floats, least_hole_s: float | None, place: int
    ) -> Run:
        ahead, lap = np.cumsum(steps), self._steps.lap
        due = float(np.min(arrivals + (ahead[-1] - ahead) / self._rate))
        unexplained = (due - self._due) * self._rate - ahead[-1]
        estimated = least_hole_s is not None
        if least_hole_s is not None:
            ahead += round(unexplained) if unexplained > least_hole_s * self._rate else 0
        elif self._index >= 0:
            if arrivals[0] - self._arrival > self._pause_s:
                missing = max(0, round(unexplained / lap)) * lap
                estimated = unexplained * MAX_RATE_ERROR > lap / 2
                astray = abs(unexplained - missing) > _LEAST_JUMP_S * self._rate
                if astray and place == 0 and steps[0] > 1:  # it was reset during the pause
                    missing, estimated = max(1 - int(steps[0]), round(unexplained)), True
                ahead += missing
            # A late batch says nothing new about the clock.
            due = min(due, self._due + ahead[-1] / self._rate * (1 + MAX_RATE_ERROR))
        index = self._index + ahead
        self._index, self._arrival, self._due = int(index[-1]), float(arrivals[-1]), due
        return Run(data, index, arrivals, bool(estimated))
