"""A trained decoder: what it measures, and a head for each signal that turns that into log-odds."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Bools, Floats, Ints
from hybridctl.processing.decoders.channel_group import ChannelGroup
from hybridctl.processing.decoders.classifiers import Classifier
from hybridctl.processing.decoders.drift import Drift
from hybridctl.processing.decoders.features import Features, Tangent
from hybridctl.processing.decoders.guards import HISTORY_S, MOTION, NO_SIGNAL, Guards, Holds
from hybridctl.processing.decoders.measures import Covariances, Measure
from hybridctl.processing.decoders.plain import Plain, Signal, Source

_PAGE_SECONDS = 256  # of signal measured at once, which bounds the memory needed
_CENTRED_TRIAL_S = 2.0, 8.0  # the least and the most of a trial that a centred decoder reads


@dataclass(frozen=True)
class Observed:
    """One signal around some onsets."""

    values: Floats  # (onsets, ...) as its measure gives them
    present: Bools  # (onsets,)
    holds: Holds

    def __getitem__(self, rows: Ints | Bools) -> "Observed":
        return Observed(self.values[rows], self.present[rows], self.holds[rows])

    @classmethod
    def joined(cls, parts: list["Observed"]) -> "Observed":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def observe(
    measures: Mapping[Signal, Measure],
    guards: Guards,
    groups: Mapping[Signal, ChannelGroup],
    onsets: Floats,
    anchors: Floats | None = None,
) -> dict[Signal, Observed]:
    """Measure and check each signal that has a group. Training and live use both come here."""
    anchors = onsets if anchors is None else anchors

    def page(signal: Signal, at: Floats, anchored: Floats) -> Observed:
        measure = measures[signal]
        values, present = measure.take(groups[signal], at, anchored)
        holds, moved = np.full(len(at), None, object), np.zeros(len(at), bool)
        if signal != "accel":
            # The trial itself is checked; a self-paced window, which ends at 0, its last second.
            start, stop = measure.span
            span = min(max(start, 0.0), stop - 1.0), stop
            holds = guards.check(signal, groups[signal], at, span)
            if signal == "nirs":  # from its baseline on
                jumps = guards.jumps(groups[signal], anchored + start, at + stop)
                holds = np.where(holds.astype(bool), holds, jumps)
            if "accel" in groups:
                moved = guards.check("accel", groups["accel"], at, span) == MOTION
        lacking = np.array([hold is not None and hold.lacks_data for hold in holds])
        holds[moved & ~lacking] = MOTION
        holds[~present & ~lacking] = NO_SIGNAL
        return Observed(values, present & ~lacking, holds)

    observed = {}
    for signal in (signal for signal in measures if signal in groups):
        size = max(1, int(_PAGE_SECONDS / max(1.0, measures[signal].span[1])))
        pages = [
            page(signal, onsets[n : n + size], anchors[n : n + size])
            for n in range(0, len(onsets), size)
        ]
        observed[signal] = pages[0] if len(pages) == 1 else Observed.joined(pages)
    return observed


def delay_s(measures: Mapping[Signal, Measure]) -> float:
    """From an onset to the last sample that its decision needs."""
    return max(measure.span[1] for measure in measures.values())


class Head(Plain):
    """Features and a classifier, for one signal or for both."""

    features: dict[Signal, Features]  # joined, if there are several
    classifier: Classifier
    drift: Drift | None = None

    def log_odds(self, observed: Mapping[Signal, Observed]) -> Floats:
        """Shape (onsets, active classes): the mean over a trial's pieces."""
        features = [each.apply(observed[signal].values) for signal, each in self.features.items()]
        return np.asarray(self.classifier.log_odds(np.concatenate(features, axis=-1)).mean(axis=1))


class Decoder(Plain):
    """Without a head for "both", the log-odds of EEG and fNIRS are added."""

    measures: dict[Signal, Measure]
    heads: dict[Source, Head]
    centred: bool = False  # learned on other people: it takes EEG whitened by this person's rest

    def measures_for(self, signals: Collection[Signal], trial_s: float) -> dict[Signal, Measure]:
        """What to measure of a trial. If it is shorter than those of the training, and EEG is
        scored in pieces, the pieces that fit decide alone."""
        measures = {signal: each for signal, each in self.measures.items() if signal in signals}
        eeg = measures.get("eeg")
        if not isinstance(eeg, Covariances):
            return measures
        space = self.heads["eeg"].features["eeg"]
        if self.centred and trial_s >= _CENTRED_TRIAL_S[0]:  # it has no trial length of its own
            stop = min(math.floor(2 * trial_s + 0.05) / 2, _CENTRED_TRIAL_S[1])
            return {"eeg": eeg.model_copy(update={"windows": ((eeg.span[0], stop),)})}
        if isinstance(space, Tangent) and not space.resolved:
            fitting = tuple(window for window in eeg.windows if window[1] <= trial_s + 0.25)
            if 0 < len(fitting) < len(eeg.windows):
                return {"eeg": eeg.model_copy(update={"windows": fitting})}
        return measures

    @property
    def history_s(self) -> float:
        """How long before an onset its measures and guards begin to read."""
        return max([HISTORY_S, *(measure.history_s for measure in self.measures.values())])
