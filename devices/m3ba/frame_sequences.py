"""The running count of each kind of frame, and how the slower kinds keep pace with the fastest."""

from hybridctl.devices.m3ba.frames import COUNTER_LAP

_PLACE_SCATTER_S = 0.05  # how far from its true place among the leader's a frame may be sent
_FIT_S = 0.15  # well under the leader's shortest lap, 1.024 s


class FrameSequence:
    """Counts one kind of frame, and gathers those that have been counted."""

    def __init__(self, kind: int, period_s: float) -> None:
        self.kind, self.period_s = kind, period_s
        self.count = self.counter = -1  # of the latest frame; the counter is as it was sent
        self.restarted = False  # the first of the gathered frames began a new count
        self.data: list[bytes] = []
        self.counts: list[int] = []
        self.arrivals: list[float] = []

    def step(self, counter: int) -> int:
        """The fewest frames, from 1 to a whole lap, that lead to this counter."""
        return (counter - self.counter - 1) % COUNTER_LAP + 1


class Follower(FrameSequence):
    """A slower kind. A frame's place is the count of the leader's frame that comes next."""

    def __init__(
        self, kind: int, period_s: float, leader: FrameSequence, shares_clock: bool
    ) -> None:
        super().__init__(kind, period_s)
        self.shares_clock = shares_clock
        self.ties: list[tuple[int, int]] = []  # counts and places, gathered with the frames
        self.anchor: tuple[int, int] | None = None  # the latest tie
        # The leader's frames to one of these.
        self.pace = self._nominal = period_s / leader.period_s
        self.must_restart = False
        self._doubt = 0.0 if shares_clock else 0.05  # in `pace`, as a fraction
        self._origin = (0, 0)
        self._scatter = max(2.0, _PLACE_SCATTER_S / leader.period_s)
        self._fit = max(2.0, _FIT_S / leader.period_s)
        self._bunching = 0.0  # a bridge that sorts frames by kind blurs their places this much

    def tie(self, count: int, place: int) -> None:
        """The frames from `count` to the latest came just before the leader's frame `place`."""
        if self.count > count:
            self._bunching = max(self._bunching, (self.count - count) * self.pace)
        if self.anchor is None:
            self._origin = count, place
        self.anchor = count, place
        self.ties.append(self.anchor)
        frames = count - self._origin[0]
        if frames > 1:
            pace = (place - self._origin[1]) / frames
            error = 2 * (self._scatter + self._bunching) / frames
            if abs(pace - self._nominal) > error and pace > 0:
                self.pace, self._doubt = pace, error / pace
            else:
                self.pace = self._nominal
                self._doubt = 0.0 if self.shares_clock else min(0.05, 2 * error / self.pace)

    def place_of(self, count: int) -> float:
        assert self.anchor is not None
        return self.anchor[1] + (count - self.anchor[0]) * self.pace

    def count_at(self, place: float) -> float:
        assert self.anchor is not None
        return self.anchor[0] + (place - self.anchor[1]) / self.pace

    def nearest(self, counter: int, place: float) -> int:
        """The count with this counter that best suits this place."""
        least = self.count + self.step(counter)
        if self.anchor is None:
            return least
        return least + COUNTER_LAP * max(0, round((self.count_at(place) - least) / COUNTER_LAP))

    def leeway(self, place: float) -> float:
        assert self.anchor is not None
        return self._fit + self._bunching + self._doubt * abs(place - self.anchor[1])

    def fits(self, counter: int, place: int) -> bool:
        """Whether a frame with this counter was due at this place."""
        return abs(self.place_of(self.nearest(counter, place)) - place) <= self.leeway(place)
