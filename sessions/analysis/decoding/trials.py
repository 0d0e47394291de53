"""Which events of a session are active and which are rest, and how long a trial lasts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.model import Labels
from hybridctl.sessions.analysis.decoding.switch import Trial
from hybridctl.sessions.analysis.trials import (
    INSTANT_S,
    REST_WORDS,
    TrialSelection,
    check_selection,
    label_listing,
    labels_of,
)
from hybridctl.sessions.storage.session import Session

ASSUMED_TRIAL_S = 10.0  # where a file stores onsets alone
SHORTEST_TRIAL_S = 2.0
LONGEST_TRIAL_S = 60.0

_MARGIN_S = 2.0  # between a stretch of rest and the next trial


def trial_events(session: Session) -> list[Event]:
    trials = (event for event in session.trials if math.isfinite(event.end))
    return sorted(trials, key=lambda event: event.onset)


def choose_labels(
    sessions: Sequence[Session], active: Sequence[str], rest: Sequence[str], separate: bool
) -> Labels:
    """What the user said, else what the protocol says, else what the labels' names say."""
    found = list(dict.fromkeys(event.label for s in sessions for event in trial_events(s)))
    every = labels_of(sessions)
    listing = label_listing(every)
    if not every:
        raise InputError("There are no trials to learn from. Record with --protocol motor.")
    check_selection(every, TrialSelection(tuple(active), tuple(rest)))
    if not found:
        raise InputError(
            "There are no trials to learn from, but markers and triggers can serve as trials: "
            f"name them with --active and --rest. {listing}"
        )
    protocols = [session.metadata.get("protocol") or {} for session in sessions]
    said_active, said_rest = (
        [name for p in protocols for name in p.get(key, ())] for key in ("active", "rest")
    )
    rest_names = said_rest or [label for label in found if label.lower() in REST_WORDS]
    if not rest:
        rest = [label for label in found if label in rest_names and label not in active]
    if not active:
        active = [
            name for name in said_active or sorted(found) if name in found and name not in rest
        ]
    if not active or (said_rest and not rest):
        raise InputError(
            f"There is only one class, and a decoder needs both active and rest trials. {listing} "
            "Record both, or name them with --active and --rest."
        )
    return Labels(active=tuple(dict.fromkeys(active)), rest=tuple(rest), separate=separate)


def labels_for_scoring(
    sessions: Sequence[Session], trained: Labels, active: Sequence[str], rest: Sequence[str]
) -> Labels:
    """A model's own labels, unless the user or another protocol names others."""
    if trained.separate and active and len(active) != len(trained.active):
        raise InputError(
            f"The model tells {', '.join(trained.active)} apart. Give as many to --active."
        )
    found = set(labels_of(sessions))
    protocols = [session.metadata.get("protocol") or {} for session in sessions]
    if not (active or trained.separate or found & set(trained.active)):
        active = [label for protocol in protocols for label in protocol.get("active", ())]
    if not (rest or found & set(trained.rest)):
        rest = [label for protocol in protocols for label in protocol.get("rest", ())]
    return Labels(
        active=tuple(dict.fromkeys(active or trained.active)),
        rest=tuple(dict.fromkeys(rest or trained.rest)),
        separate=trained.separate,
    )


def trial_timing(sessions: Sequence[Session], labels: Labels) -> tuple[float, float]:
    """How long trials last, and the usual pause after one, both for the class with the least."""
    durations: dict[bool, list[float]] = {}
    spacings: dict[bool, list[float]] = {}
    for events in map(trial_events, sessions):
        for event, after in zip(events, [*events[1:], None], strict=False):
            if (target := labels.class_of(event.label)) >= 0:
                durations.setdefault(target > 0, []).append(event.duration)
                spacings.setdefault(target > 0, []).extend(
                    [after.onset - event.onset] if after else []
                )
    duration = min(map(median, durations.values()))
    spacing = min((median(times) for times in spacings.values() if times), default=math.inf)
    if duration <= INSTANT_S:
        duration = min(ASSUMED_TRIAL_S, spacing if labels.rest else spacing / 2)
    # Rounded down, so that a window never reaches into the next trial.
    trial_s = min(math.floor(2 * duration + 0.05) / 2, LONGEST_TRIAL_S)
    if trial_s < SHORTEST_TRIAL_S:
        raise InputError(
            f"The trials last {duration:.1f} s, and a decoder needs {SHORTEST_TRIAL_S:g} s. "
            "Give their true length with --trial-seconds, or record longer ones, as `motor` has."
        )
    pause_s = max(0.0, spacing - trial_s)
    return trial_s, pause_s if labels.rest else max(0.0, pause_s - trial_s - _MARGIN_S)


def trials_of(session: Session, labels: Labels, trial_s: float, cut: bool) -> list[Trial]:
    """Every trial event. With `cut`, also the further pieces of long ones; without a rest label,
    also a stretch of rest before each next trial."""
    events = trial_events(session)
    trials = []
    for event in events:
        trial = Trial.of(event, -1 if event.flags else labels.class_of(event.label))
        pieces = range(1, int(event.duration / trial_s + 0.01) if cut else 1)
        trials.append(trial)
        trials += [replace(trial, onset=event.onset + n * trial_s, is_event=False) for n in pieces]
    if not labels.rest and len(events) > 1:
        onsets = [event.onset for event in events]
        last = min(session.duration, onsets[-1] + median(np.diff(onsets)))
        for event, following in zip(events, [*onsets[1:], last], strict=True):
            spare = following - trial_s - (event.onset + max(event.duration, trial_s))
            if spare >= -0.01:
                onset = following - trial_s - min(_MARGIN_S, spare / 2)
                trials.append(Trial(onset, trial_s, "rest", onset, target=0, is_event=False))
    return sorted(trials, key=lambda trial: trial.onset)


def doing_spans(session: Session, labels: Labels, trial_s: float) -> tuple[Floats, Floats]:
    """Onsets and ends (spans, 2) of the movements, and of the trials that are not scored."""
    movements, unknown = [], []
    for event in trial_events(session):
        span = event.onset, event.end if event.duration > INSTANT_S else event.onset + trial_s
        target = labels.class_of(event.label)
        if target < 0 or event.flags:
            unknown.append(span)
        elif target > 0:
            movements.append(span)
    return np.reshape(movements, (-1, 2)), np.reshape(unknown, (-1, 2))
