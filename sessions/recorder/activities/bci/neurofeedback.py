"""Plain neurofeedback: eight times a second, how far a band's power or HbO is from its baseline."""

import math
from collections import deque

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.decoders.decoder import observe
from hybridctl.processing.decoders.feedback import BASELINE_S, Feedback, parse_band
from hybridctl.processing.decoders.guards import (
    HISTORY_S,
    NO_SIGNAL,
    WARMING_UP,
    Guards,
    Hold,
    in_words,
)
from hybridctl.processing.decoders.trigger import STEP_S
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.channels import Survey, choose_channels, short_pairs
from hybridctl.sessions.analysis.decoding.inputs import Inputs, offered
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.activities import FeedbackOptions
from hybridctl.sessions.ipc.messages import Decision
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.bci.inputs_activity import InputsActivity, publish

_BASELINE_STEPS = round(BASELINE_S / STEP_S)
_FILLING_S = 4.5
_UNKNOWN_LIMIT = np.array(1e12)


class Neurofeedback(InputsActivity):
    """HbO wanders too far for one baseline, so its zero is taken again as each round begins."""

    tick_s = 0.05

    def __init__(self, host: Host, options: FeedbackOptions) -> None:
        super().__init__(host)
        self._options = options
        self._feedback = Feedback(parse_band(options.follow), options.down)
        self.signal = self._feedback.signal
        self._baseline: list[float] = []
        self._recent: deque[float] = deque(maxlen=round(1 / STEP_S))
        self._slipped: Hold | None = None
        self._began = self._due = math.inf

    @property
    def missing_rest_s(self) -> float:
        return STEP_S * (_BASELINE_STEPS - len(self._baseline))

    def new_inputs(self) -> tuple[Inputs, list[str]]:
        streams, signal, named = self.host.streams, self.signal, self._options.channels
        if not any(offered(stream, signal) for stream in streams):
            raise InputError(
                "This cap has no fNIRS pairs, so there is no HbO. Follow a band, such as alpha."
                if signal == "nirs"
                else "This cap has no EEG electrodes, so there is no band to follow. Follow hbo."
            )
        channels, notes = choose_channels({"this cap": streams}, ["eeg", "nirs"], named, {})
        names = channels.get(signal, ())
        if named and channels.keys() != {signal}:
            kind = "pairs such as S1-D1" if signal == "nirs" else "electrodes"
            raise InputError(f"To follow {self._options.follow}, give only {kind} to --channels.")
        if signal == "nirs" and not named and (long := short_pairs(names, streams)):
            names = tuple(names[place] for place in long)
        return Inputs({signal: names}, streams), notes if signal == "eeg" else []

    def attach(self, inputs: Inputs) -> None:
        group = inputs.groups[self.signal]
        self._survey = Survey(self.signal, group)
        self._guards = Guards(limits={self.signal: np.full((2, group.width), _UNKNOWN_LIMIT)})
        if self.signal == "nirs":
            self._guards = Guards(limits={"nirs": _UNKNOWN_LIMIT})
        self._baseline, self._began = [], self.host.now
        self._due = self._began + STEP_S
        self.host.notify(f"Relax and keep still for {BASELINE_S} s, which gives the baseline.")
        if self.host.recording is not None:
            about = plain(self._options) | {"channels": list(group.names)}
            self.host.recording.set_metadata(feedback=about)

    def on_event(self, event: Event) -> None:
        if event.kind == "trial" and self.signal == "nirs" and self._recent:
            self._feedback.zero, self._slipped = float(np.mean(self._recent)), None

    def advance(self, inputs: Inputs, settled: float) -> float:
        while self._due <= settled:
            height, hold = self._step(inputs, self._due)
            decision = Decision(self._due, "self-paced", height, None, False, in_words(hold), None)
            publish(self.host, decision)
            self._due += STEP_S
        return settled - HISTORY_S - _FILLING_S

    def _step(self, inputs: Inputs, time: float) -> tuple[float | None, Hold | None]:
        feedback, signal, at = self._feedback, self.signal, np.array([time])
        seen = observe({signal: feedback.measure}, self._guards, inputs.groups, at)[signal]
        if (hold := seen.holds[0]) is not None:
            if hold.cause == "jumped":  # the new level would pass for a response
                self._slipped = hold
            filling = hold == NO_SIGNAL and time < self._began + _FILLING_S
            return None, WARMING_UP if filling else hold
        value = float(feedback.values(seen, inputs.groups[signal], at)[0])
        self._recent.append(value)
        if not self.missing_rest_s:
            return (None, self._slipped) if self._slipped else (feedback.height(value), None)
        self._baseline.append(value)
        self._survey.add(at)
        if not self.missing_rest_s:
            feedback.set_baseline(np.array(self._baseline))
            self._guards = Guards(limits={signal: self._survey.result()[0]})
        return None, WARMING_UP
