"""Scales that fit a signal, and hold still while it wobbles."""

import math

from hybridctl.processing.clock import monotonic

_STEPS = (1, 1.5, 2, 3, 4, 5, 7, 10)
_MOST = 1.25  # of a scale: a size up to this leaves it as it is
_PATIENCE_S = 1.5  # so that one blink or jolt changes nothing


def round_up(value: float) -> float:
    """The next round number."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next((step * decade for step in _STEPS if step * decade >= value), 10 * decade)


class AutoScale:
    """Remembers one scale for each name."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[float, float]] = {}  # a scale, and when it last suited

    def fit(self, name: str, size: float, least: float = 0.4) -> float:
        """A round number near `size`, which is positive. Under `least` of it, a scale shrinks."""
        now = monotonic()
        scale, suited = self._held.get(name, (math.inf, -math.inf))
        if least * scale <= size <= _MOST * scale:
            suited = now
        elif now - suited > _PATIENCE_S:
            scale, suited = round_up(size), now
        self._held[name] = scale, suited
        return scale

    def held(self, name: str) -> float | None:
        return self._held[name][0] if name in self._held else None
