"""The live brain switch: a decision for each cued trial, or eight a second when self-paced."""

from collections.abc import Callable

from hybridctl.devices.base.events import Event
from hybridctl.processing.decoders.cued import THRESHOLD
from hybridctl.processing.decoders.decoder import delay_s
from hybridctl.processing.decoders.guards import JUMPED
from hybridctl.processing.decoders.paced import PacedDecision
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import Model, load_model
from hybridctl.sessions.analysis.decoding.switch import CuedSwitch, Decided, PacedSwitch, Trial
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.bci.model_activity import ModelActivity, wanted_signals
from hybridctl.sessions.recorder.recording import Recording

MODES = ("cued", "self-paced", "both")

_NIRS_WARM_UP_S = 15.0


class Switch(ModelActivity):
    """Options: model, mode, and optionally false_per_min, signal, clean and follow_drift."""

    tick_s = 0.025

    def __init__(self, host: Host, model: Model, options: Json) -> None:
        self.mode = options.get("mode", "self-paced")
        if self.mode not in MODES:
            raise InputError(f"There is no mode '{self.mode}'. Choose from: {', '.join(MODES)}.")
        decoder = model.paced if self.mode == "self-paced" else model.cued
        if not decoder.measures:
            raise InputError(
                "This model has no self-paced switch: its trials had too little rest between "
                "them, or it measures workload. Use it in cued mode, or train on a `motor` session."
            )
        wanted = wanted_signals(list(decoder.measures), options.get("signal"))
        super().__init__(host, model, wanted, bool(options.get("clean", model.clean)))
        self.trial_s = model.trial_s  # how long a cued trial should last
        self._options = options
        self._subscribers: list[Callable[[Json], None]] = []
        self._cued: CuedSwitch | None = None
        self._paced: PacedSwitch | None = None
        self._latest: Json | None = None
        self._step: PacedDecision | None = None
        self._warm_from = 0.0  # until then its windows are still filling

    @property
    def fault(self) -> str | None:
        """What keeps it, or one of its signals, from seeing now."""
        if self._step is not None and self.host.now > self._warm_from:
            without = self._step.without or ""  # a jump passes by itself, while EEG decides
            return self._step.held or (None if without.endswith(JUMPED) else self._step.without)
        return self.error or self.silence()

    def decision_delay_s(self, trial_s: float | None = None) -> float:
        """From a cued trial's onset to its decision. A default model also takes shorter trials."""
        return delay_s(self.model.cued.measures_for(self.signals, trial_s or self.trial_s))

    def subscribe(self, callback: Callable[[Json], None]) -> None:
        """Call `callback` with each decision, as it is broadcast."""
        self._subscribers.append(callback)

    def unsubscribe(self, callback: Callable[[Json], None]) -> None:
        self._subscribers = [each for each in self._subscribers if each != callback]

    def attach(self, inputs: Inputs) -> None:
        if self.mode != "self-paced":
            self._cued = CuedSwitch(self.model, inputs, self._options.get("follow_drift", True))
        if self.mode != "cued" and self.model.paced.heads.keys() & inputs.groups.keys():
            self._paced = PacedSwitch(self.model, inputs, self._options.get("false_per_min"))
        self._warm_from = self.host.now + (_NIRS_WARM_UP_S if "nirs" in self.signals else 0.0)
        if self.host.recording is not None:
            self.on_begin(self.host.recording)

    def on_begin(self, recording: Recording) -> None:
        about = self.model.model_dump(mode="json", include={"method", "labels", "trained_on"})
        recording.set_metadata(switch=self._options | about | {"mode": self.mode})

    def on_event(self, event: Event) -> None:
        if event.kind == "trial" and self._cued is not None:
            self._cued.add(Trial.of(event))

    def advance(self, inputs: Inputs, settled: float) -> float:
        if self._paced is not None:
            for time, step in self._paced.advance(settled):
                self._publish(time, {"mode": "self-paced"} | vars(step))
                self._step = step
        if self._cued is not None:
            for decided in self._cued.advance(settled):
                self._publish(decided.time, self._trial_fields(decided))
        switches = (switch for switch in (self._cued, self._paced) if switch is not None)
        return min((switch.needs_from(settled) for switch in switches), default=settled)

    def snapshot(self, options: Json) -> Json:
        return {
            "mode": self.mode,
            "signals": self.signals,
            "trial_s": self.trial_s,
            "decision": self._latest,
            "error": self.error or None,
        }

    def _trial_fields(self, decided: Decided) -> Json:
        trial, verdict = decided.trial, decided.verdict
        return {
            "mode": "cued",
            "probability": verdict.probability,
            "threshold": THRESHOLD,
            "fired": verdict.fired,
            "held": verdict.held,
            "without": verdict.without,
            "onset": trial.onset,
            "label": trial.label,
            "active": self.model.labels.class_of(trial.label) > 0,
        }

    def _publish(self, time: float, fields: Json) -> None:
        if (recording := self.host.recording) is not None:
            row = dict(fields)
            if "onset" in row:  # only a row's own time moves to the session's clock
                row["after_onset_s"] = time - row.pop("onset")
            recording.log("decisions", time, row)
        self._latest = decision = {"type": "decision", "time": time} | fields
        self.host.broadcast(decision)
        for callback in self._subscribers:
            callback(decision)


def create(host: Host, options: Json) -> Activity:
    return Switch(host, load_model(options.get("model", "")), options)
