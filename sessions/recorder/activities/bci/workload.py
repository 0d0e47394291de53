"""A live gauge of mental workload, from a model of the workload method."""

import math

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.decoders.cued import CuedDecider, TrialDecision
from hybridctl.processing.decoders.decoder import observe
from hybridctl.processing.decoders.guards import NO_SIGNAL, in_words
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.ipc.activities import WorkloadOptions
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.ipc.snapshots import Topics, Workload
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.bci.model_activity import ModelActivity

_STEP_S = 2.0


class WorkloadGauge(ModelActivity):
    """The level is the probability that the last `trial_s` seconds were of high workload.

    fNIRS is read against the instruction before a round, so it counts only within a round.
    Outside one, EEG decides alone; a model without EEG reads fNIRS against the time just before.
    """

    def __init__(self, host: Host, options: WorkloadOptions) -> None:
        model = load_model(options.model)
        if model.method != "workload":
            raise InputError(
                f"The gauge needs a model of the workload method, and this is of '{model.method}'. "
                "Make one with `hybridctl train --method workload`."
            )
        super().__init__(host, model, list(model.cued.measures))
        self._decider = CuedDecider(model.cued)
        self._verdict = TrialDecision(None, NO_SIGNAL)
        self._round: Event | None = None
        self._due = -math.inf

    def attach(self, inputs: Inputs) -> None:
        self._due = self.host.now + self.model.trial_s

    def on_event(self, event: Event) -> None:
        if event.kind == "trial":
            self._round = event

    def advance(self, inputs: Inputs, settled: float) -> float:
        while self._due <= settled:
            self._verdict = verdict = self._decide(inputs, self._due - self.model.trial_s)
            if self.host.recording is not None:
                row = {"level": verdict.probability, "held": in_words(verdict.held)}
                self.host.recording.log("workload", self._due, row)
            self._due += _STEP_S
        start = settled - self.model.trial_s
        if self._round is not None and settled <= self._round.end + _STEP_S:
            start = min(start, self._round.onset)
        return start - self.model.cued.history_s - 2 * _STEP_S

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if "workload" in topics:
            held = in_words(self._verdict.held)
            level = None if held else self._verdict.probability
            snapshot.workload = Workload(level, self.error or held, self.model.trial_s)

    def _decide(self, inputs: Inputs, start: float) -> TrialDecision:
        current, anchor, signals = self._round, start, self.signals
        if current is not None and current.onset <= start <= current.end - self.model.trial_s:
            anchor = current.onset
        elif "eeg" in signals:
            signals = ["eeg"]
        measures = self.model.cued.measures_for(signals, self.model.trial_s)
        onsets, anchors = np.array([start]), np.array([anchor])
        observed = observe(measures, self.model.guards, inputs.groups, onsets, anchors)
        verdicts = self._decider.decide(observed, [False])[0]
        return verdicts.get("both") or verdicts[signals[0]]
