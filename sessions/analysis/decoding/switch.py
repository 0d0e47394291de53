"""A model at work on streams. The recorder and `evaluate` both feed this, so they decide alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.centring import REST_S, Centre, Centring
from hybridctl.processing.decoders.cued import CuedDecider, TrialDecision
from hybridctl.processing.decoders.decoder import Observed, delay_s, observe
from hybridctl.processing.decoders.guards import NO_SIGNAL, WARMING_UP
from hybridctl.processing.decoders.measures import Measure
from hybridctl.processing.decoders.paced import STEP_S, PacedDecider, PacedDecision
from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Signal, Source
from hybridctl.processing.errors import InputError, first_few
from hybridctl.sessions.analysis.decoding.centred import TrialCentring
from hybridctl.sessions.analysis.decoding.inputs import STALE_S, Inputs, lacking
from hybridctl.sessions.analysis.decoding.model import Model

NO_REST_FIRST = (
    f"The trials began before {REST_S} s of rest, so the model takes half of them for movement. "
    "That is wrong for a person who only rests: begin with half a minute of rest."
)
NO_STEADY = (
    "This model is from an earlier version, and may fire much more often than a target of 1 a "
    "minute or under. Train it again."
)


def model_for(model: Model, streams: Sequence[StreamInfo]) -> Model:
    """The model itself, or the largest of its smaller forms whose electrodes are all there."""
    for each in (model, *model.fewer):
        if not lacking(each.channels.get("eeg", ()), streams, "eeg"):
            break
    return each.model_copy(update={"pooled": model.pooled}) if model.fewer else model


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
        if model.pooled:
            advice = "Use the montage `motor` or `motor-left`, or calibrate and train a model."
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
        self.centring = TrialCentring(model.cued, inputs) if model.cued.centred else None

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
            decided.append(Decided(trial, time, self._decide(trial, time, measures)))
        if self.centring is not None:
            self.centring.read(settled)
        return decided

    def _decide(
        self, trial: Trial, time: float, measures: dict[Signal, Measure]
    ) -> dict[Source, TrialDecision]:
        centre, offset, ready = None, 0.0, True
        if self.centring is not None:
            end = max(trial.onset + trial.duration, time)
            centre, offset, ready = self.centring.for_trial(trial.onset, end, time)
        guards = centre.guards if centre and ready else self._model.guards
        onset, anchor = np.array([trial.onset]), np.array([trial.anchor])
        observed = observe(measures, guards, self._inputs.groups, onset, anchor)
        if not ready:
            observed = _warming_up(observed, present=centre is not None)
        learns = self._follow_drift and trial.is_event
        return self._decider.decide(
            centre.applied(observed) if centre else observed, [learns], offset
        )[0]


class PacedSwitch:
    """Steps are counted from the first sample, so they fall alike whenever a replay starts."""

    def __init__(self, model: Model, inputs: Inputs, false_per_min: float | None = None) -> None:
        self._model, self._inputs = model, inputs
        self._decider = PacedDecider(model.paced, false_per_min or model.false_per_min)
        self._origin = math.inf
        self._steps = 0
        self._centre: Centre | None = None
        self._centring = None
        if model.paced.centred:
            self._centring = Centring(model.paced.measures["eeg"], inputs.groups)

    def missing_s(self, now: float) -> float:
        """How much more rest a centred model needs."""
        return 0.0 if self._centring is None else self._centring.missing_s(now)

    def needs_from(self, settled: float) -> float:
        return settled - self._model.paced.history_s - 3

    def advance(self, settled: float) -> list[tuple[float, PacedDecision]]:
        return [
            step
            for times, observed in self.windows(settled)
            for step in zip(times.tolist(), self._decider.decide(observed, times), strict=True)
        ]

    def windows(self, settled: float) -> list[tuple[Floats, dict[Signal, Observed]]]:
        """The steps that have become due, measured and ready for a decider of any target."""
        if not self._steps and math.isfinite(settled):
            self._origin = min(self._inputs.first, self._origin, settled)
        if not math.isfinite(self._origin) or settled < self._origin + (self._steps + 1) * STEP_S:
            return []
        first = self._steps + 1
        self._steps = max(first, int((settled - self._origin) / STEP_S))
        times = self._origin + STEP_S * np.arange(first, self._steps + 1)
        batches = []
        resting = 0
        if (centring := self._centring) is not None:
            centring.read(times[-1])
            if resting := int(np.sum(times < centring.enough_at - 1e-6)):
                observed = _warming_up(self._observe(times[:resting]))
                batches.append((times[:resting], observed))
            if resting < len(times):
                paced, self._centring = self._model.paced, None
                usual = paced.rest["eeg"].deviation
                self._centre = centring.rest(centring.enough_at, paced.heads["eeg"], usual)
        if resting < len(times):
            batches.append((times[resting:], self._observe(times[resting:])))
        return batches

    def _observe(self, times: Floats) -> dict[Signal, Observed]:
        measures, centre, groups = self._model.paced.measures, self._centre, self._inputs.groups
        observed = observe(measures, centre.guards if centre else self._model.guards, groups, times)
        for signal, seen in observed.items():
            # A window that is still filling is no lost signal, as long as samples keep coming.
            age_s = times - self._origin
            filling = (age_s <= measures[signal].history_s + STALE_S) & (seen.holds == NO_SIGNAL)
            if filling.any():
                coming = groups[signal].covers(np.maximum(times - 1, groups[signal].first), times)
                seen.holds[filling & (coming | (age_s <= STALE_S))] = WARMING_UP
        return centre.applied(observed) if centre else observed


def _warming_up(observed: dict[Signal, Observed], present: bool = False) -> dict[Signal, Observed]:
    """Holds fire while a centred model lacks its rest. A fault of the signal is still named."""
    eeg = observed["eeg"]
    eeg.holds[~eeg.holds.astype(bool)] = WARMING_UP
    return observed | {"eeg": replace(eeg, present=eeg.present & present)}
