"""A model at work on streams. The recorder and `evaluate` both feed this, so they decide alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.decoders.cued import CuedDecider, TrialDecision
from hybridctl.processing.decoders.decoder import delay_s, observe
from hybridctl.processing.decoders.measures import Measure
from hybridctl.processing.decoders.paced import STEP_S, PacedDecider, PacedDecision
from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Signal, Source
from hybridctl.processing.errors import InputError, first_few
from hybridctl.sessions.analysis.decoding.inputs import Inputs, lacking
from hybridctl.sessions.analysis.decoding.model import Model


def choose_signals(
    model: Model, wanted: Sequence[Signal], streams: Sequence[StreamInfo], source: str
) -> tuple[list[Signal], list[str]]:
    """Those of the wanted signals whose channels are all there, and a warning for each other."""
    missing = {signal: lacking(model.channels[signal], streams, signal) for signal in wanted}
    faults = [
        f"The model needs the {SIGNAL_NAMES[signal]} {'channels' if names[1:] else 'channel'} "
        f"{first_few(names, 8)}, which {source} lacks."
        for signal, names in missing.items()
        if names
    ]
    signals = [signal for signal in wanted if not missing[signal]]
    if not signals:
        advice = "Use the montage that it was trained with, or train it with --channels."
        raise InputError(" ".join([*faults, advice]))
    return signals, [f"{fault} {SIGNAL_NAMES[signals[0]]} decides alone." for fault in faults]


@dataclass(frozen=True)
class Trial:
    """Something to decide: a trial event, or a stretch that stands for one."""

    onset: float
    duration: float
    label: str
    anchor: float  # the onset of the event that it was cut from
    target: int = -1  # its class, for scoring; −1 if it has none or was spoiled
    is_event: bool = True  # only these are known live, so only they may teach the drift tracker

    @classmethod
    def of(cls, event: Event, target: int = -1) -> "Trial":
        return cls(event.onset, event.duration, event.label, event.onset, target)


@dataclass(frozen=True)
class Decided:
    """A trial with its decisions, from each signal and from both."""

    trial: Trial
    time: float
    verdicts: dict[Source, TrialDecision]

    @property
    def verdict(self) -> TrialDecision:
        """From all the signals that there are."""
        return self.verdicts.get("both") or next(iter(self.verdicts.values()))


class CuedSwitch:
    def __init__(self, model: Model, inputs: Inputs, follow_drift: bool = True) -> None:
        self._model, self._inputs, self._follow_drift = model, inputs, follow_drift
        self._decider = CuedDecider(model.cued)
        self._waiting: list[tuple[float, Trial, dict[Signal, Measure]]] = []

    def add(self, trial: Trial) -> None:
        measures = self._model.cued.measures_for(self._inputs.groups, trial.duration)
        self._waiting.append((trial.onset + delay_s(measures), trial, measures))
        self._waiting.sort(key=lambda entry: entry[0])

    def needs_from(self, settled: float) -> float:
        """The earliest time whose samples are still needed. A trial may be announced late."""
        anchors = (trial.anchor for _, trial, _ in self._waiting)
        return min([settled - self._model.trial_s, *anchors]) - self._model.cued.history_s - 2

    def advance(self, settled: float) -> list[Decided]:
        decided = []
        while self._waiting and self._waiting[0][0] <= settled:
            time, trial, measures = self._waiting.pop(0)
            onset, anchor = np.array([trial.onset]), np.array([trial.anchor])
            observed = observe(measures, self._model.guards, self._inputs.groups, onset, anchor)
            [verdicts] = self._decider.decide(observed, [self._follow_drift and trial.is_event])
            decided.append(Decided(trial, time, verdicts))
        return decided


class PacedSwitch:
    """Steps are counted from the first sample, so they fall alike whenever a replay starts."""

    def __init__(self, model: Model, inputs: Inputs, false_per_min: float | None = None) -> None:
        self._model, self._inputs = model, inputs
        self._decider = PacedDecider(model.paced, false_per_min or model.false_per_min)
        self._origin = math.inf
        self._steps = 0

    def needs_from(self, settled: float) -> float:
        return settled - self._model.paced.history_s - 3

    def advance(self, settled: float) -> list[tuple[float, PacedDecision]]:
        if not self._steps and math.isfinite(settled):
            self._origin = min(self._inputs.first, self._origin, settled)
        if not math.isfinite(self._origin) or settled < self._origin + (self._steps + 1) * STEP_S:
            return []
        first = self._steps + 1
        self._steps = max(first, int((settled - self._origin) / STEP_S))
        times = self._origin + STEP_S * np.arange(first, self._steps + 1)
        observed = observe(
            self._model.paced.measures, self._model.guards, self._inputs.groups, times
        )
        return list(zip(times.tolist(), self._decider.decide(observed, times), strict=True))
