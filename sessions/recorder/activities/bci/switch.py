"""The live brain switch: a decision for each cued trial, or eight a second when self-paced."""

from hybridctl.devices.base.events import Event
from hybridctl.processing.decoders.centring import REST_S
from hybridctl.processing.decoders.cued import THRESHOLD, TrialDecision
from hybridctl.processing.decoders.decoder import delay_s
from hybridctl.processing.decoders.guards import NO_SIGNAL, WARMING_UP, Hold, in_words
from hybridctl.processing.decoders.paced import PacedDecision
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import Labels, load_model
from hybridctl.sessions.analysis.decoding.switch import (
    NO_REST_FIRST,
    NO_STEADY,
    CuedSwitch,
    Decided,
    PacedSwitch,
    Trial,
)
from hybridctl.sessions.analysis.trials import LiveTrials, TrialSelection, check_roles
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.activities import Mode, SwitchOptions
from hybridctl.sessions.ipc.messages import Decision, Level
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.bci.inputs_activity import publish
from hybridctl.sessions.recorder.activities.bci.model_activity import ModelActivity, wanted_signals
from hybridctl.sessions.recorder.recording import Recording


class Switch(ModelActivity):
    tick_s = 0.025

    def __init__(self, host: Host, options: SwitchOptions) -> None:
        model, self.mode = load_model(options.model), options.mode
        decoder = model.paced if self.mode == "self-paced" else model.cued
        if not decoder.measures:
            raise InputError(
                "This model has no self-paced switch: its trials had too little rest between "
                "them, or it measures workload. Use it in cued mode, or train on a `motor` session."
            )
        wanted = wanted_signals(list(decoder.measures), options.signal)
        super().__init__(host, model, wanted)
        self.trial_s = model.trial_s  # how long a cued trial should last
        self._options = options
        self._selection = _selection(options, model.labels)
        self._trials = LiveTrials(self._selection, min(model.trial_s, delay_s(decoder.measures)))
        self._cued: CuedSwitch | None = None
        self._paced: PacedSwitch | None = None
        self._step: PacedDecision | None = None
        self._told: set[str] = set()

    @property
    def fault(self) -> Hold | None:
        """What keeps it, or one of its signals, from seeing now."""
        if self._step is None:
            return NO_SIGNAL if self.error else self.silence()
        held, without = self._step.held, self._step.without
        if held is not None and held != WARMING_UP:
            return held
        # A jump passes by itself, while EEG decides.
        return None if without and without.cause in ("jumped", "warming up") else without

    @property
    def missing_rest_s(self) -> float:
        """How much more rest a model of other people needs before it can fire."""
        if not self.model.cued.centred:
            return 0.0
        if self._paced is not None:
            return self._paced.missing_s(self.host.now)
        centring = self._cued and self._cued.centring
        return centring.missing_s(self.host.now) if centring else REST_S

    def ready_to_begin(self, recording: Recording) -> bool:
        """A protocol's first cue waits for that rest, though not past the recording's end."""
        request = recording.request
        over = request.duration and self.host.now >= recording.kept_from + request.duration
        return bool(over or not request.protocol or not self.missing_rest_s)

    def decision_delay_s(self, trial_s: float | None = None) -> float:
        """From a cued trial's onset to its decision. A default model also takes shorter trials."""
        return delay_s(self.model.cued.measures_for(self.signals, trial_s or self.trial_s))

    def attach(self, inputs: Inputs) -> None:
        if self.mode != "self-paced":
            self._cued = CuedSwitch(self.model, inputs, self._options.follow_drift)
        if self.mode != "cued" and self.model.paced.heads.keys() & inputs.groups.keys():
            self._paced = PacedSwitch(self.model, inputs, self._options.false_per_min)
        if self.model.pooled:
            self._tell_once(f"{self.model.pooled.about} Keep still for {REST_S} s first.", "info")
        rate = self._options.false_per_min or self.model.false_per_min
        if self._paced is not None and self.model.paced.lacks_steady(rate):
            self._tell_once(NO_STEADY, "warning")
        if self.host.recording is not None:
            self.on_begin(self.host.recording)

    def on_begin(self, recording: Recording) -> None:
        about = self.model.model_dump(mode="json", include={"method", "labels", "trained_on"})
        about |= {"pooled": self.model.pooled.about} if self.model.pooled else {}
        recording.set_metadata(switch=plain(self._options) | about)

    def on_event(self, event: Event) -> None:
        if self._cued is not None:
            self._trials.hear(event)
            if self._trials.passes_over(event):
                awaited = ", ".join((*self._selection.active, *self._selection.rest))
                self.host.notify(
                    f"'{event.label[:40]}' is no cue for the switch, which waits for: {awaited}. "
                    "Name other labels with --active and --rest."
                )

    def advance(self, inputs: Inputs, settled: float) -> float:
        if self._paced is not None:
            for time, step in self._paced.advance(settled):
                publish(self.host, _decision(time, "self-paced", step, step.threshold))
                self._step = step
        if self._cued is not None:
            for trial in self._trials.due(self.host.now):
                self._cued.add(Trial.of(trial))
            for decided in self._cued.advance(settled):
                publish(self.host, self._of_trial(decided))
            if self._cued.centring and self._cued.centring.rest_came_first is False:
                self._tell_once(NO_REST_FIRST, "warning")
        switches = (switch for switch in (self._cued, self._paced) if switch is not None)
        return min((switch.needs_from(settled) for switch in switches), default=settled)

    def _tell_once(self, text: str, level: Level) -> None:
        if text not in self._told:
            self._told.add(text)
            self.host.notify(text, level)

    def _of_trial(self, decided: Decided) -> Decision:
        decision, trial = _decision(decided.time, "cued", decided.verdict, THRESHOLD), decided.trial
        decision.onset, decision.label = trial.onset, trial.label
        decision.active = trial.label in self._selection.active
        return decision


def _selection(options: SwitchOptions, trained: Labels) -> TrialSelection:
    """The labels that the user named, and else the model's."""
    active = options.active or tuple(name for name in trained.active if name not in options.rest)
    rest = options.rest or tuple(name for name in trained.rest if name not in active)
    selection = TrialSelection(active, rest, options.trial_s, options.retime_to)
    check_roles(selection)
    return selection


def _decision(
    time: float, mode: Mode, made: TrialDecision | PacedDecision, threshold: float
) -> Decision:
    held, without = in_words(made.held), in_words(made.without)
    return Decision(time, mode, made.probability, threshold, made.fired, held, without)
