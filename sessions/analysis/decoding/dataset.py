"""Reads sessions into the examples that a method learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hybridctl.processing.decoders.fitting import self_paced
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.methods import method_named
from hybridctl.processing.decoders.measures import Measure
from hybridctl.processing.decoders.paced import DEFAULT_FALSE_PER_MIN
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.channels import (
    Channels,
    bad_note,
    choose_channels,
    short_pairs,
)
from hybridctl.sessions.analysis.decoding.inputs import offered
from hybridctl.sessions.analysis.decoding.leaning import Leaning, choose_leaning
from hybridctl.sessions.analysis.decoding.measuring import (
    DeadChannels,
    MeasuredSession,
    choose_stretches,
    joined,
    read_run,
)
from hybridctl.sessions.analysis.decoding.model import Labels, Model, built_in_model
from hybridctl.sessions.analysis.decoding.playback import (
    fingerprint,
    stream_infos,
)
from hybridctl.sessions.analysis.decoding.trials import (
    choose_labels,
    trial_timing,
)
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.analysis.trials import TrialSelection
from hybridctl.sessions.storage.session import Session

_LONGEST_WINDOW_S = 120.0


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
    lean: bool = True  # with no base, on the built-in model

    @property
    def selection(self) -> TrialSelection:
        return TrialSelection(tuple(self.active), tuple(self.rest), self.trial_s, self.retime_to)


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
    leaning: Leaning | None = None


def read_dataset(sessions: Sequence[Session], options: TrainingOptions, steps_s: float) -> Dataset:
    """`steps_s` is the most time that is measured for the self-paced switch."""
    method = method_named(options.method)
    _check_options(options, method, sessions)
    labels = choose_labels(sessions, options.active, options.rest, options.separate)
    trial_s, pause_s = trial_timing(sessions, labels)
    trial_s = min(trial_s, method.longest_s)
    if method.cuts_trials and options.trial_s:  # the user's window, in place of the method's
        trial_s = min(options.trial_s, _LONGEST_WINDOW_S)
    design = TrialTiming(trial_s, pause_s, differentiate=options.differentiate)
    streams = {str(session.path): stream_infos(session) for session in sessions}
    base = options.base
    named = options.channels or _names(base.channels if base and not base.pooled else {})
    bad = {name: why for session in sessions for name, why in bad_channels(session).items()}
    channels, notes = choose_channels(streams, list(method.measures(design)), named, bad)
    stretches = choose_stretches(sessions, labels, steps_s)
    while True:
        design = replace(design, eeg=channels.get("eeg", ()))
        measures = {s: m for s, m in method.measures(design).items() if s in channels}
        if channels.keys() - measures.keys():
            channels = {signal: channels[signal] for signal in measures}
            notes.append("fNIRS is left out: the trials are too short and too close for it.")
        try:
            runs = [
                read_run(session, labels, design.trial_s, method, channels, measures, chosen)
                for session, chosen in zip(sessions, stretches, strict=True)
            ]
            break
        except DeadChannels as dead:
            kept = {
                s: tuple(n for n in names if n not in dead.names) for s, names in channels.items()
            }
            channels = {signal: names for signal, names in kept.items() if names}
            fault = f"{', '.join(dead.names)}: flat or without light in {dead.file}"
            if not channels or (base and not base.pooled):
                raise InputError(f"{fault}. Run `hybridctl check`, and record again.") from None
            notes.append(f"Left out {fault}.")
    notes += bad_note("Used, although bad", _names(channels), bad)
    infos = [stream for infos in streams.values() for stream in infos]
    design = replace(design, shorts=short_pairs(channels.get("nirs", ()), infos))
    rates = {
        signal: tuple(sorted({s.rate for s in infos if set(offered(s, signal)) & set(names)}))
        for signal, names in channels.items()
    }
    leaning = None
    if options.method == "default" and (base or options.lean):
        leaning = choose_leaning(channels.get("eeg", ()), base)
    pooled = leaning and (base or built_in_model()).pooled
    if pooled and any(pooled.has_seen(run.source.fingerprint) for run in runs):
        notes.append(
            "The model that it leans on was learned from this recording, so these figures flatter "
            "it. For a fair one, run `hybridctl evaluate --method default --base none`."
        )
    return Dataset(options, method, labels, design, channels, rates, measures, runs, notes, leaning)


def trial_examples(runs: Sequence[MeasuredSession]) -> Examples:
    """A row for each of the runs' trials, in order."""
    numbered = [(place, trial) for place, run in enumerate(runs) for trial in run.trials]
    events = {(place, trial.anchor): None for place, trial in numbered}
    numbers = {event: number for number, event in enumerate(events)}
    return Examples(
        joined([run.observed for run in runs]),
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
    observed = joined([{signal: run.steps[signal]} for run in runs if run.steps])
    return Examples(observed, *map(np.concatenate, (classes, trials, places)))


def _names(channels: Channels) -> list[str]:
    return [name for names in channels.values() for name in names]


def _check_options(options: TrainingOptions, method: Method, sessions: Sequence[Session]) -> None:
    if options.separate and not method.separates:
        raise InputError("To use --separate, you need --method ranked, ranked-lda or workload.")
    if options.differentiate and options.method not in ("ranked", "ranked-lda"):
        raise InputError("--differentiate needs --method ranked or ranked-lda.")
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
