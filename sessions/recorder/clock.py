"""The recorder's clock: seconds since it connected, times the speed."""

from hybridctl.processing.clock import monotonic
from hybridctl.sessions.common.sleep_clock import SleepClock


class RecorderClock:
    """Real devices run on while the computer sleeps, so for them that time counts."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self.restart(real=False)

    def restart(self, real: bool) -> None:
        self._origin, self._sleep = monotonic(), SleepClock() if real else None
        self._told_s = 0.0

    def __call__(self) -> float:
        return (monotonic() + self._slept_s() - self._origin) * self._speed

    def monotonic_at(self, when: float) -> float:
        return self._origin - self._slept_s() + when / self._speed

    def new_sleep_s(self) -> float:
        """How long the computer has slept since this was last asked."""
        before, self._told_s = self._told_s, self._slept_s()
        return self._told_s - before

    def _slept_s(self) -> float:
        return self._sleep.slept_s() if self._sleep else 0.0
