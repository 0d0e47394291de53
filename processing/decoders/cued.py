"""One verdict per trial, from each signal and from both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.classifiers import probabilities
from hybridctl.processing.decoders.decoder import Decoder, Observed
from hybridctl.processing.decoders.drift import DriftTracker
from hybridctl.processing.decoders.guards import MOTION, MUSCLE, Hold
from hybridctl.processing.decoders.plain import Signal, Source

THRESHOLD = 0.5


@dataclass(frozen=True)
class TrialDecision:
    classes: Floats | None  # each class's probability, rest first; None without data
    held: Hold | None = None
    without: Hold | None = None  # why one of two signals had to be left out

    @property
    def probability(self) -> float | None:
        """Of any active class."""
        return None if self.classes is None else float(self.classes[1:].sum())

    @property
    def fired(self) -> bool:
        return self.held is None and (self.probability or 0.0) > THRESHOLD


class CuedDecider:
    """Decides a run's trials in order. It never sees a label."""

    def __init__(self, decoder: Decoder) -> None:
        self._heads = decoder.heads
        self._trackers = {
            source: DriftTracker(head.drift) for source, head in self._heads.items() if head.drift
        }

    def decide(
        self, observed: Mapping[Signal, Observed], learn: Sequence[bool], offset: float = 0.0
    ) -> list[dict[Source, TrialDecision]]:
        """`learn` says of each onset whether it may move the estimate of drift. `offset` is a
        shift of the log-odds that is known, and need not be estimated."""
        scores = {
            source: head.log_odds(observed) + offset
            for source, head in self._heads.items()
            if head.features.keys() <= observed.keys()
        }
        trials = []
        for row, learns in enumerate(learn):
            holds = {signal: seen.holds[row] for signal, seen in observed.items()}
            odds: dict[Source, Floats] = {"both": scores["both"][row]} if "both" in scores else {}
            verdicts: dict[Source, TrialDecision] = {}
            for signal, hold in holds.items():
                if observed[signal].present[row]:
                    odds[signal] = self._corrected(signal, scores[signal][row], learns and not hold)
                classes = probabilities(odds[signal]) if signal in odds else None
                verdicts[signal] = TrialDecision(classes, hold)
            if holds.keys() >= {"eeg", "nirs"}:
                verdicts["both"] = _fused(odds, holds, verdicts)
            trials.append(verdicts)
        return trials

    def _corrected(self, signal: Signal, log_odds: Floats, learn: bool) -> Floats:
        if (tracker := self._trackers.get(signal)) is None:
            return log_odds
        score = float(log_odds[0]) / tracker.separation
        corrected = tracker.log_odds(score)
        if learn:
            tracker.learn(score)
        return np.array([corrected])


def _fused(
    odds: dict[Source, Floats], holds: dict[Signal, Any], alone: dict[Source, TrialDecision]
) -> TrialDecision:
    """One signal carries on when the other fails, but a moving person holds both."""
    if not (holds["eeg"] or holds["nirs"]):
        return TrialDecision(
            probabilities(odds["both"] if "both" in odds else odds["eeg"] + odds["nirs"])
        )
    failed: Signal = "eeg" if holds["eeg"] else "nirs"
    other: Signal = "nirs" if failed == "eeg" else "eeg"
    if holds[failed] in (MUSCLE, MOTION) or holds[other]:
        return alone[failed] if failed in odds else alone[other]
    return TrialDecision(alone[other].classes, without=replace(holds[failed], signal=failed))
