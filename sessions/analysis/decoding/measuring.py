"""Measures a session's trials and self-paced steps, holding only a page of its samples at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.decoder import Observed, delay_s, observe
from hybridctl.processing.decoders.fitting import self_paced
from hybridctl.processing.decoders.fitting.examples import Method
from hybridctl.processing.decoders.guards import HISTORY_S, Guards
from hybridctl.processing.decoders.measures import Measure
from hybridctl.processing.decoders.paced import STEP_S
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.channels import Channels, Survey
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import Labels, TrainingSession
from hybridctl.sessions.analysis.decoding.playback import (
    fingerprint,
    first_time,
    play,
    stream_infos,
)
from hybridctl.sessions.analysis.decoding.switch import Trial
from hybridctl.sessions.analysis.decoding.trials import doing_spans, trial_events, trials_of
from hybridctl.sessions.storage.session import Session

STRETCH_S = 30.0

_SHORTEST_SESSION_S = 3.0
_MOST_SURVEYED_S = 600  # spread over a session, to learn its guards' limits
_MARGIN_S = 3.0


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


class DeadChannels(Exception):
    def __init__(self, names: list[str], file: Path) -> None:
        self.names, self.file = names, file


def choose_stretches(
    sessions: Sequence[Session], labels: Labels, most_s: float
) -> list[list[int] | None]:
    """For each session, the stretches of `STRETCH_S` whose steps are measured; None is all.

    Past `most_s`, they are spread evenly over those in which a scored trial begins.
    """
    if sum(session.duration for session in sessions) <= most_s:
        return [None] * len(sessions)
    candidates = sorted(
        {
            (place, int(event.onset // STRETCH_S))
            for place, session in enumerate(sessions)
            for event in trial_events(session)
            if labels.class_of(event.label) >= 0
        }
    )
    # Two in a row, so that a long trial has its end and the rest that follows it.
    count = min(len(candidates), int(most_s / STRETCH_S / 2))
    chosen = [candidates[at] for at in np.linspace(0, len(candidates) - 1, count).astype(int)]
    return [
        [stretch + step for where, stretch in chosen if where == place for step in (0, 1)]
        for place in range(len(sessions))
    ]


def read_run(
    session: Session,
    labels: Labels,
    trial_s: float,
    method: Method,
    channels: Channels,
    measures: dict[Signal, Measure],
    stretches: Sequence[int] | None = (),
) -> MeasuredSession:
    """Its artefact limits are its own, and use no label. They take a first pass over the file."""

    def new_inputs() -> Inputs:
        return Inputs(channels, stream_infos(session), method.cleans)

    limits, first, end = _survey(session, new_inputs())
    every = trials_of(session, labels, trial_s, method.cuts_trials)
    trials = [trial for trial in every if trial.onset + delay_s(measures) <= end]
    times = np.zeros(0)
    if channels and not method.cuts_trials:  # a state that lasts minutes is no switch
        times = first + STEP_S * np.arange(1, int((end - first) / STEP_S) + 1)
        times = times if stretches is None else times[np.isin(times // STRETCH_S, stretches)]
    guards, inputs = Guards(limits=limits), new_inputs()
    onsets, anchors = np.reshape([(trial.onset, trial.anchor) for trial in trials], (-1, 2)).T
    cued = _Pages(measures, onsets, anchors)
    paced = _Pages(self_paced.MEASURES, times, times)
    for settled in play(session, inputs):
        needed = [each.advance(guards, inputs, settled) for each in (cued, paced)]
        inputs.forget_before(min(settled - HISTORY_S, *needed))
    source = TrainingSession(
        file=session.path.name,
        subject=session.subject,
        start_utc=session.start_utc,
        simulated=session.simulated,
        trials=sum(trial.target >= 0 for trial in trials),
        fingerprint=fingerprint(session),
    )
    logged = {round(row["time"], 2): row.get("block", 0) for row in session.log("trials")}
    blocks = [logged.get(round(trial.anchor, 2), 0) for trial in trials]
    spans = doing_spans(session, labels, trial_s)
    return MeasuredSession(
        source, trials, blocks, joined(cued.parts), *spans, limits, times, joined(paced.parts)
    )


def joined(parts: Sequence[Mapping[Signal, Observed]]) -> dict[Signal, Observed]:
    parts = [part for part in parts if part]
    signals = parts[0] if parts else ()
    return {signal: Observed.joined([part[signal] for part in parts]) for signal in signals}


class _Pages:
    """Observes rising onsets as their samples come."""

    def __init__(self, measures: Mapping[Signal, Measure], onsets: Floats, anchors: Floats) -> None:
        self._measures, self._onsets, self._anchors = measures, onsets, anchors
        self._history_s = max(HISTORY_S, *(measure.history_s for measure in measures.values()))
        self.parts: list[dict[Signal, Observed]] = []

    def advance(self, guards: Guards, inputs: Inputs, settled: float) -> float:
        """Returns the earliest time whose samples are still needed."""
        if due := int(np.sum(self._onsets + delay_s(self._measures) <= settled + 1e-9)):
            onsets, self._onsets = np.split(self._onsets, [due])
            anchors, self._anchors = np.split(self._anchors, [due])
            self.parts.append(observe(self._measures, guards, inputs.groups, onsets, anchors))
        return float(self._anchors.min(initial=np.inf)) - self._history_s - _MARGIN_S


def _survey(session: Session, inputs: Inputs) -> tuple[dict[Signal, Floats], float, float]:
    """The guards' limits, the time of the brain's first sample, and the end of the samples."""
    start, end = first_time(session), 0.0
    count = min(int(session.duration - start), _MOST_SURVEYED_S)
    seconds = np.linspace(start + 2, session.duration, max(count, 0))
    surveys = {signal: Survey(signal, group) for signal, group in inputs.groups.items()}
    for settled in play(session, inputs):
        end = max(end, settled)
        due, seconds = np.split(seconds, [np.searchsorted(seconds, end, "right")])
        for survey in surveys.values() if len(due) else ():
            survey.add(due)
        inputs.forget_before(end - _MARGIN_S)
    if end - start < _SHORTEST_SESSION_S:
        raise InputError(f"{session.path} is only {max(0, end - start):.1f} s long. Leave it out.")
    limits = {}
    for signal, survey in surveys.items():
        limits[signal], dead = survey.result()
        if dead:
            raise DeadChannels(dead, session.path)
    return limits, inputs.first, end
