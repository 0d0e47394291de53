"""The trigger for low target rates, which judges the score against its own recent past.

A fixed threshold fires often on rest that is unlike the training rest, since the whole score then
sits higher. A running baseline takes that out. But movements raise the baseline too, so it is
lowered again by as much as the score's swings show that movements are coming.
"""

import math
from collections import deque
from dataclasses import dataclass

from pydantic import Field

from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.guards import Hold
from hybridctl.processing.decoders.plain import Plain
from hybridctl.processing.decoders.trigger import STEP_S, Firing, PacedDecision, level_probability

HIGHEST_RATE = 1.0  # false firings a minute; higher targets get the quick trigger
AVERAGED_STEPS = 20  # with the 2 s window, this spans a movement of about 4 s

_BASELINE_GAIN = 1 - math.exp(-STEP_S / 16)
_VARIANCE_GAIN = 1 - math.exp(-STEP_S / 45)
_DELAY_STEPS = 8  # so that a movement's beginning is not yet in its own baseline
_EASING = 2.0
_TRAINING_WORTH_STEPS = 32  # a run's baseline starts at the training rest, and soon leaves it
_WIDEST_SWING = 3.0  # more is a shift, which must not pass for movements
_THRESHOLD_AT_ONE, _TAIL = 2.68, 0.85
_HEADROOM, _USUAL_SEPARATION = 0.4, 3.0  # a strong rhythm also wanders further at rest
_LOWEST_THRESHOLD = 1.5


class Steady(Plain):
    """Weights on the self-paced features of EEG, and their averaged score in held-out data."""

    classifier: Linear
    mean: float  # at rest
    deviation: float = Field(gt=0)  # within a class
    separation: float = Field(gt=0)  # between the classes, in deviations

    def threshold(self, false_per_min: float) -> float:
        """In deviations over the baseline. Real rest has heavier tails than a Gaussian process:
        its firings fall exponentially with the threshold."""
        level = _THRESHOLD_AT_ONE - _TAIL * math.log(false_per_min)
        return max(level + _HEADROOM * (self.separation - _USUAL_SEPARATION), _LOWEST_THRESHOLD)


@dataclass
class _Baseline:
    """In deviations, from the training rest."""

    mean: float = 0.0
    variance: float = 1.0  # of the level around it
    steps: int = _TRAINING_WORTH_STEPS

    def follow(self, delayed: float, average: float) -> None:
        self.steps += 1
        self.mean += max(_BASELINE_GAIN, 1 / self.steps) * (delayed - self.mean)
        swing = min(abs(average - self.mean), _WIDEST_SWING)
        self.variance += _VARIANCE_GAIN * (swing**2 - self.variance)

    @property
    def lowered(self) -> float:
        """Only a baseline that stands above the training rest can have been raised by movement."""
        swing = math.sqrt(max(self.variance - 1, 0.0))
        return self.mean - _EASING * min(swing, max(self.mean, 0.0))


class SteadyTrigger:
    def __init__(self, steady: Steady, false_per_min: float) -> None:
        self._steady, self._threshold = steady, steady.threshold(false_per_min)
        self._recent = deque([0.0] * AVERAGED_STEPS, AVERAGED_STEPS)
        self._baseline = _Baseline()
        self._firing = Firing(dwell_steps=1)

    def step(self, score: float, hold: Hold | None, present: bool, may_fire: bool) -> PacedDecision:
        steady, baseline = self._steady, self._baseline
        # An artefact must neither linger in the average nor move the baseline.
        self._recent.append(baseline.lowered if hold else (score - steady.mean) / steady.deviation)
        average = sum(self._recent) / AVERAGED_STEPS
        if not hold:
            baseline.follow(self._recent[-1 - _DELAY_STEPS], average)
        level = average - baseline.lowered
        return PacedDecision(
            level_probability(level, steady.separation) if present else None,
            level_probability(self._threshold, steady.separation),
            self._firing.step(level - self._threshold, hold, may_fire),
            hold,
        )
