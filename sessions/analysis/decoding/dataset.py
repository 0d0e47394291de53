"""Reads sessions into the examples that a method learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.decoder import Observed, delay_s, observe
from hybridctl.processing.decoders.fitting import self_paced
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.methods import method_named
from hybridctl.processing.decoders.guards import Guards
from hybridctl.processing.decoders.measures import Measure
from hybridctl.processing.decoders.paced import DEFAULT_FALSE_PER_MIN, STEP_S
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.channels import (
    Channels,
    choose_channels,
    short_pairs,
    survey,
)
from hybridctl.sessions.analysis.decoding.inputs import Inputs, name_key, offered
from hybridctl.sessions.analysis.decoding.model import Labels, Model, TrainingSession
from hybridctl.sessions.analysis.decoding.playback import (
    fingerprint,
    first_time,
    play,
    stream_infos,
)
from hybridctl.sessions.analysis.decoding.switch import Trial
from hybridctl.sessions.analysis.decoding.trials import (
    choose_labels,
    doing_spans,
    trial_timing,
    trials_of,
)
from hybridctl.sessions.analysis.trials import TrialSelection
from hybridctl.sessions.storage.session import Session

_SHORTEST_SESSION_S = 3.0
_MOST_SURVEYED_S = 600  # spread over a session, to learn its guards' limits


@dataclass(frozen=True)
class TrainingOptions:
    method: str = "default"
    active: Sequence[str] = ()  # labels; by default the protocol's
    rest: Sequence[str] = ()
    channels: Sequence[str] = ()  # electrodes and pairs; by default all
    false_per_min: float = DEFAULT_FALSE_PER_MIN
    separate: bool = False  # tell the active labels apart
    differentiate: bool = False
    base: Model | None = None  # of other people, for a personal model to lean on
    trial_s: float | None = None
    retime_to: str | None = None

    @property
    def selection(self) -> TrialSelection:
        return TrialSelection(tuple(self.active), tuple(self.rest), self.trial_s, self.retime_to)


@dataclass
class MeasuredSession:
    """One session, measured. Only its trials that were recorded to their end are here."""

    source: TrainingSession
    trials: list[Trial]
    blocks: list[int]  # each trial's block of the protocol, or 0
    observed: dict[Signal, Observed]
    movements: Floats  # (spans, 2)
    unknown: Floats
    limits: dict[Signal, Floats]
    step_times: Floats = field(default_factory=lambda: np.zeros(0))
    steps: dict[Signal, Observed] = field(default_factory=dict)


@dataclass
class Dataset:
    options: TrainingOptions
    method: Method
    labels: Labels
    design: TrialTiming
    channels: Channels
    rates_hz: dict[Signal, tuple[float, ...]]
    measures: dict[Signal, Measure]
    runs: list[MeasuredSession]
    notes: list[str]


def read_dataset(sessions: Sequence[Session], options: TrainingOptions) -> Dataset:
    method = method_named(options.method)
    _check_options(options, method, sessions)
    labels = choose_labels(sessions, options.active, options.rest, options.separate)
    trial_s, pause_s = trial_timing(sessions, labels)
    design = TrialTiming(
        min(trial_s, method.longest_s), pause_s, differentiate=options.differentiate
    )
    streams = {str(session.path): stream_infos(session) for session in sessions}
    named = options.channels or _names(options.base.channels if options.base else {})
    channels, notes = choose_channels(streams, list(method.measures(design)), named)
    if options.base:
        channels = _as_in(options.base, channels)
    while True:
        design = replace(design, eeg=channels.get("eeg", ()))
        measures = {s: m for s, m in method.measures(design).items() if s in channels}
        if channels.keys() - measures.keys():
            channels = {signal: channels[signal] for signal in measures}
            notes.append("fNIRS is left out: the trials are too short and too close for it.")
        try:
            runs = [read_run(s, labels, design, method, channels, measures) for s in sessions]
            break
        except _DeadChannels as dead:
            kept = {
                s: tuple(n for n in names if n not in dead.names) for s, names in channels.items()
            }
            channels = {signal: names for signal, names in kept.items() if names}
            fault = f"{', '.join(dead.names)}: flat or without light in {dead.file}"
            if not channels or options.base:
                raise InputError(f"{fault}. Run `hybridctl check`, and record again.") from None
            notes.append(f"Left out {fault}.")
    infos = [stream for infos in streams.values() for stream in infos]
    design = replace(design, shorts=short_pairs(channels.get("nirs", ()), infos))
    rates = {
        signal: tuple(sorted({s.rate for s in infos if set(offered(s, signal)) & set(names)}))
        for signal, names in channels.items()
    }
    return Dataset(options, method, labels, design, channels, rates, measures, runs, notes)


class _DeadChannels(Exception):
    def __init__(self, names: list[str], file: Path) -> None:
        self.names, self.file = names, file


def read_run(
    session: Session,
    labels: Labels,
    design: TrialTiming,
    method: Method,
    channels: Channels,
    measures: dict[Signal, Measure],
) -> MeasuredSession:
    """Its artefact limits are its own, and use no label."""
    inputs = Inputs(channels, stream_infos(session), method.cleans)
    start, end = first_time(session), max(play(session, inputs), default=0.0)
    every = trials_of(session, labels, design.trial_s, method.cuts_trials)
    trials = [trial for trial in every if trial.onset + delay_s(measures) <= end]
    if end - start < _SHORTEST_SESSION_S:
        raise InputError(f"{session.path} is only {max(0, end - start):.1f} s long. Leave it out.")
    limits = {}
    for signal, group in inputs.groups.items():
        seconds = np.linspace(start + 2, end, min(int(end - start), _MOST_SURVEYED_S))
        limits[signal], dead = survey(signal, group, seconds)
        if dead:
            raise _DeadChannels(dead, session.path)
    guards = Guards(limits=limits)
    onsets, anchors = np.reshape([(trial.onset, trial.anchor) for trial in trials], (-1, 2)).T
    source = TrainingSession(
        file=session.path.name,
        subject=session.subject,
        start_utc=session.start_utc,
        simulated=session.simulated,
        trials=sum(trial.target >= 0 for trial in trials),
        fingerprint=fingerprint(session),
    )
    logged = {round(row["time"], 2): row.get("block", 0) for row in session.log("trials")}
    run = MeasuredSession(
        source,
        trials,
        [logged.get(round(trial.anchor, 2), 0) for trial in trials],
        observe(measures, guards, inputs.groups, onsets, anchors) if trials else {},
        *doing_spans(session, labels, design.trial_s),
        limits,
    )
    if channels and not method.cuts_trials:  # a state that lasts minutes is no switch
        steps = int((end - inputs.first) / STEP_S)
        run.step_times = inputs.first + STEP_S * np.arange(1, steps + 1)
        run.steps = observe(self_paced.MEASURES, guards, inputs.groups, run.step_times)
    return run


def trial_examples(runs: Sequence[MeasuredSession]) -> Examples:
    """A row for each of the runs' trials, in order."""
    numbered = [(place, trial) for place, run in enumerate(runs) for trial in run.trials]
    events = {(place, trial.anchor): None for place, trial in numbered}
    numbers = {event: number for number, event in enumerate(events)}
    return Examples(
        _joined([run.observed for run in runs]),
        np.array([trial.target for _, trial in numbered], int),
        np.array([numbers[place, trial.anchor] for place, trial in numbered], int),
        np.array([place for place, _ in numbered], int),
    )


def step_examples(runs: Sequence[MeasuredSession], signal: Signal) -> Examples:
    """A row for each self-paced step, numbered as the trial that it follows."""
    classes, trials, places, counted = [], [], [], 0
    for place, run in enumerate(runs):
        times, anchors = run.step_times, np.unique([trial.anchor for trial in run.trials])
        classes.append(self_paced.step_classes(signal, times, run.movements, run.unknown))
        trials.append(counted + np.maximum(np.searchsorted(anchors, times) - 1, 0))
        places.append(np.full(len(times), place))
        counted += len(anchors)
    observed = _joined([{signal: run.steps[signal]} for run in runs])
    return Examples(observed, *map(np.concatenate, (classes, trials, places)))


def _joined(parts: list[dict[Signal, Observed]]) -> dict[Signal, Observed]:
    parts = [part for part in parts if part]
    signals = parts[0] if parts else ()
    return {signal: Observed.joined([part[signal] for part in parts]) for signal in signals}


def _names(channels: Channels) -> list[str]:
    return [name for names in channels.values() for name in names]


def _as_in(base: Model, channels: Channels) -> Channels:
    """The electrodes in the base model's order, which its weights assume."""
    theirs = base.channels.get("eeg", ())
    if not theirs or set(map(name_key, theirs)) != set(map(name_key, channels.get("eeg", ()))):
        raise InputError(
            f"The base model was trained on the EEG of {', '.join(theirs) or 'no electrode'}, "
            "and a model that leans on it needs just the same. Leave out --channels or --base."
        )
    return channels | {"eeg": theirs}


def _check_options(options: TrainingOptions, method: Method, sessions: Sequence[Session]) -> None:
    if (options.separate or options.differentiate) and not method.separates:
        raise InputError("--separate and --differentiate need --method ranked or ranked-lda.")
    if options.base and {options.method, options.base.method} != {"default"}:
        raise InputError("--base joins two models of the default method. Leave out --method.")
    seen: dict[tuple[str, float], Path] = {}
    for session in sessions:
        if (key := (fingerprint(session), session.duration)) in seen:
            raise InputError(
                f"{session.path} holds the same recording as {seen[key]}, so it would be scored "
                "on its own training data. Give it once."
            )
        seen[key] = session.path
