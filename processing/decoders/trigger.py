"""What the self-paced triggers share: their step, their decision and their rule for firing."""

import math
from dataclasses import dataclass

from hybridctl.processing.decoders.guards import Hold

STEP_S = 0.125

_RELEASE = 0.6  # how far under the threshold the level must fall before the next firing
_STEPS_AFTER_HOLD = 8  # an artefact stays in the window this long after its last second


@dataclass(frozen=True)
class PacedDecision:
    probability: float | None
    threshold: float
    fired: bool = False
    held: Hold | None = None
    without: Hold | None = None


def level_probability(level: float, separation: float) -> float:
    """Of being active, if levels have unit variance around 0 at rest and `separation` if active."""
    return 0.5 + 0.5 * math.tanh(separation * (level - separation / 2) / 2)


class Firing:
    """Fires once each time that the level has stayed over its threshold for the dwell."""

    def __init__(self, dwell_steps: int) -> None:
        self._dwell_steps = dwell_steps
        self._clear = self._above = 0
        self._armed = True

    def step(self, over_threshold: float, hold: Hold | None, may_fire: bool) -> bool:
        self._clear = 0 if hold else self._clear + 1
        self._above = self._above + 1 if over_threshold > 0 else 0
        self._armed |= over_threshold < -_RELEASE and not hold
        settled = self._above >= self._dwell_steps and self._clear > _STEPS_AFTER_HOLD
        fired = self._armed and may_fire and settled
        self._armed &= not fired
        return fired
