"""Guides a calibration whose protocol says `until_enough`: scores it, and ends it in good time."""

import math
from collections import deque

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.decoders.centring import Centring, lenient_guards
from hybridctl.processing.decoders.decoder import observe
from hybridctl.processing.decoders.fitting.examples import Base
from hybridctl.processing.decoders.fitting.guided import GROUP, GuidedCalibration
from hybridctl.processing.decoders.fitting.ridge import (
    band_covariances,
    is_resolved,
    trial_covariances,
)
from hybridctl.processing.decoders.guards import HISTORY_S
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.calibration import CalibrationState, Verdict
from hybridctl.sessions.analysis.decoding.channels import Survey, choose_channels
from hybridctl.sessions.analysis.decoding.inputs import Inputs, offered
from hybridctl.sessions.analysis.decoding.leaning import choose_leaning
from hybridctl.sessions.ipc.activities import GuideOptions
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.bci.inputs_activity import InputsActivity
from hybridctl.sessions.recorder.activities.protocol.activity import ProtocolRunner
from hybridctl.sessions.recorder.recording import Recording

_FLAGS_WAIT_S = 2.0  # for a missed cue to be noticed, or for the operator to flag the trial
_SURVEY_S = 2.0
_SPOILED_IN_A_ROW = 8


class CalibrationGuide(InputsActivity):
    def __init__(self, host: Host, options: GuideOptions) -> None:
        super().__init__(host)
        self._options = options
        self._guided: GuidedCalibration | None = None
        self._dead: list[str] | None = None  # known once the first seconds have come
        self._looked_at = 0  # trials
        self._spoiled = 0
        self._faults: deque[str] = deque(maxlen=_SPOILED_IN_A_ROW)  # since the last clean trial

    def check_streams(self) -> None:
        """A cap without EEG records the whole protocol, and is told so."""

    def new_inputs(self) -> tuple[Inputs, list[str]]:
        streams = self.host.streams
        names: tuple[str, ...] = ()
        if any(offered(stream, "eeg") for stream in streams):
            names = choose_channels({"this cap": streams}, ["eeg"], (), {})[0]["eeg"]
        if not (working := [name for name in names if name not in (self._dead or ())]):
            raise InputError(
                "No EEG electrode works, so this calibration runs unguided to its end."
            )
        notes = [f"Left out as flat: {', '.join(self._dead)}."] if self._dead else []
        return Inputs({"eeg": working}, streams), notes

    def attach(self, inputs: Inputs) -> None:
        names, trial_s = inputs.groups["eeg"].names, self._options.trial_s
        leaning = choose_leaning(names, None)
        base = Base.of(leaning.model.cued, leaning.places) if leaning else None
        self._guided = GuidedCalibration(base, is_resolved(trial_s, len(names)))
        self._measure = trial_covariances(trial_s, len(names))
        self._centring = Centring(band_covariances((-2.0, 0.0)), inputs.groups)

    def advance(self, inputs: Inputs, settled: float) -> float:
        runner, guided = self.host.activity(ProtocolRunner), self._guided
        if runner is None or (run := runner.run) is None or guided is None:
            return settled
        group, now = inputs.groups["eeg"], np.array([settled])
        if self._dead is None and math.isfinite(settled) and group.covers(now - _SURVEY_S, now)[0]:
            survey = Survey("eeg", group)
            survey.add(settled - np.array([0.5, 0.25, 0.0]))
            self._dead = survey.result()[1]
            if self._dead:
                self.bind()
                return -math.inf
        self._centring.read(settled)
        for stored in run.trial_log.trials[self._looked_at :]:
            if stored.event.end + _FLAGS_WAIT_S > settled:
                return stored.event.onset - HISTORY_S
            self._looked_at += 1
            left = run.trials_to_come + len(run.trial_log.trials) - self._looked_at
            if self._take(guided, inputs, stored.event, left) and not stored.event.flags:
                stored.flag("artefact")
            run.remark = self._state(guided).progress
            if guided.phase == "done" or len(self._faults) == _SPOILED_IN_A_ROW:
                self.host.stop_recording("completed")
                break
        return settled - HISTORY_S

    def on_end(self, recording: Recording) -> None:
        if self._guided is not None and not self.error:
            state = self._state(self._guided)
            recording.log("calibration", self.host.now, state.model_dump())
            self.host.notify(state.conclusion, "info" if state.verdict == "success" else "warning")
        self.host.disable(CalibrationGuide)

    def _take(self, guided: GuidedCalibration, inputs: Inputs, trial: Event, left: int) -> bool:
        """Returns whether the trial was spoiled."""
        active = trial.label in self._options.active
        if not active and trial.label not in self._options.rest:
            return False
        centre = self._centring.centre(trial.onset)
        guards = centre.guards if centre else lenient_guards(inputs.groups["eeg"].width)
        onsets = np.array([trial.onset])
        seen = observe({"eeg": self._measure}, guards, inputs.groups, onsets)["eeg"]
        if fault := seen.holds[0] or ", ".join(trial.flags):
            self._spoiled += 1
            self._faults.append(str(fault))
            self.host.notify(f"A '{trial.label}' trial was spoiled: {fault}.", "warning")
            return True
        self._faults.clear()
        guided.add(seen.values[0], active, left)
        if guided.trials % GROUP == 0 and guided.accuracy_so_far is not None:
            self.host.notify(self._state(guided).progress)
        return False

    def _state(self, guided: GuidedCalibration) -> CalibrationState:
        verdict: Verdict = "chance" if guided.phase == "done" else "unfinished"
        if guided.better_than_chance:
            verdict = "success"
        elif len(self._faults) == _SPOILED_IN_A_ROW:
            verdict = "spoiled"
        return CalibrationState(
            verdict=verdict,
            trials=guided.trials,
            spoiled=self._spoiled,
            so_far=guided.accuracy_so_far,
            checking=guided.phase != "learning",
            accuracy=guided.checked_accuracy,
            checked=len(guided.checked),
            fault=self._faults[-1] if verdict == "spoiled" else "",
        )
