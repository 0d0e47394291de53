"""The self-paced switch: a smoothed score, and a threshold, dwell and refractory time."""

import math
from collections.abc import Mapping
from dataclasses import replace

from pydantic import Field

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.decoder import Decoder, Head, Observed
from hybridctl.processing.decoders.drift import Drift, DriftTracker
from hybridctl.processing.decoders.guards import MOTION, MUSCLE, Hold
from hybridctl.processing.decoders.plain import Plain, Signal
from hybridctl.processing.decoders.steady import HIGHEST_RATE, Steady, SteadyTrigger
from hybridctl.processing.decoders.trigger import STEP_S, Firing, PacedDecision, level_probability

__all__ = ["STEP_S", "PacedDecider", "PacedDecision", "PacedDecoder", "RestLevel"]

DEFAULT_FALSE_PER_MIN = 2.0
SMOOTHING = 1 - math.exp(-STEP_S / 0.2)

# Levels are in standard deviations of the smoothed score, above its mean at rest.
_DWELL_STEPS = 5
_REFRACTORY_S = 5.0
_LOWEST_THRESHOLD = 0.5
_STEPS_PER_LESSON = 16  # windows so far apart share no sample
_DRIFT_SPREAD = 0.2
_HEADROOM, _USUAL_SEPARATION = 0.4, 1.7
_EASING = 0.55  # of the separation: how far the threshold drops while the person is active


class RestLevel(Plain):
    """The smoothed score in held-out training data. It makes a score into a level."""

    mean: float  # at rest
    deviation: float = Field(gt=0)  # within a class
    crossings_per_min: float = Field(gt=0)  # upwards, through its mean
    separation: float = Field(gt=0)  # the level while active

    def threshold(self, false_per_min: float) -> float:
        """By Rice's formula, a Gaussian process crosses level u at a rate ∝ exp(−u²/2).

        The dwell discards about half of those crossings. A weak response spends that margin on
        hits, and a strong one, which can afford it, keeps it and more against drift.
        """
        squared = 2 * math.log(self.crossings_per_min / false_per_min)
        headroom = _HEADROOM * (self.separation - _USUAL_SEPARATION)
        return max(math.sqrt(max(squared, 0.0)) + headroom, _LOWEST_THRESHOLD)

    def probability(self, level: float) -> float:
        return level_probability(level, self.separation)


class PacedDecoder(Decoder):
    rest: dict[Signal, RestLevel]
    steady: Steady | None = None  # models of the first release have none

    def lacks_steady(self, false_per_min: float) -> bool:
        """Whether EEG must serve a low target with the quick trigger, which cannot hold it."""
        return false_per_min <= HIGHEST_RATE and "eeg" in self.heads and self.steady is None


class Trigger:
    """One signal's smoothing and firing.

    The threshold gives the target rate on a person who only rests. While movements are in fact
    coming it is eased, since the refractory time and the release then cover much of the rest.
    """

    def __init__(self, rest: RestLevel, false_per_min: float, adapts: bool) -> None:
        self._rest, self._adapts = rest, adapts
        self._tracker = DriftTracker(Drift(separation=rest.separation, spread=_DRIFT_SPREAD))
        self._at_rest = self._threshold = rest.threshold(false_per_min)
        self._adapt()
        self._level = 0.0
        self._steps = 0
        self._firing = Firing(_DWELL_STEPS)

    def step(self, score: float, hold: Hold | None, present: bool, may_fire: bool) -> PacedDecision:
        rest = self._rest
        # An artefact must not linger in the smoothing, and fire once the hold is over.
        level = 0.0 if hold else (score - rest.mean) / rest.deviation
        self._level += SMOOTHING * (level - self._level)
        self._steps = 0 if hold else self._steps + 1
        if self._steps and self._steps % _STEPS_PER_LESSON == 0:
            self._tracker.learn(self._level - rest.separation / 2)
            self._adapt()
        fired = self._firing.step(self._level - self._threshold, hold, may_fire)
        probability = rest.probability(self._level) if present else None
        return PacedDecision(probability, rest.probability(self._threshold), fired, hold)

    def _adapt(self) -> None:
        if self._adapts:
            easing = min(1.0, _EASING * self._rest.separation) * (1 - self._tracker.only_rest)
            self._threshold = max(self._at_rest + self._tracker.shift - easing, _LOWEST_THRESHOLD)


class PacedDecider:
    """Takes a step every `STEP_S`. EEG leads, since fNIRS is seconds late; fNIRS stands in."""

    def __init__(self, decoder: PacedDecoder, false_per_min: float) -> None:
        self._heads = dict(decoder.heads)
        self._triggers: dict[Signal, Trigger | SteadyTrigger] = {
            signal: Trigger(rest, false_per_min, signal == "eeg")
            for signal, rest in decoder.rest.items()
        }
        if (steady := decoder.steady) is not None and false_per_min <= HIGHEST_RATE:
            self._heads["eeg"] = Head(
                features=self._heads["eeg"].features, classifier=steady.classifier
            )
            self._triggers["eeg"] = SteadyTrigger(steady, false_per_min)
        self._last_firing = -math.inf

    def decide(self, observed: Mapping[Signal, Observed], times: Floats) -> list[PacedDecision]:
        signals = sorted(observed.keys() & self._triggers.keys())
        scores = {
            signal: self._heads[signal].log_odds(observed)[:, 0].tolist() for signal in signals
        }
        steps = []
        for row, time in enumerate(times.tolist()):
            holds = {signal: observed[signal].holds[row] for signal in signals}
            lead = signals[0]
            if holds[lead] not in (None, MUSCLE, MOTION) and not holds[signals[-1]]:
                lead = signals[-1]
            rested = time - self._last_firing >= _REFRACTORY_S - STEP_S / 2
            for signal in signals:
                present, leads = observed[signal].present[row], signal == lead
                step = self._triggers[signal].step(
                    scores[signal][row], holds[signal], present, rested and leads
                )
                if leads:
                    failed = [replace(hold, signal=other) for other, hold in holds.items() if hold]
                    steps.append(
                        step if step.held or not failed else replace(step, without=failed[0])
                    )
            if steps[-1].fired:
                self._last_firing = time
        return steps
