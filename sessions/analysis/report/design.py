"""Works out what a session's trials compare: from the user, the protocol, or the labels."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Bools
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.trials import choose_labels, trial_events
from hybridctl.sessions.analysis.report.parts import quoted
from hybridctl.sessions.analysis.trials import INSTANT_S, TrialSelection
from hybridctl.sessions.storage.session import Session

Kind = Literal["task", "movement", "mental", "eyes", "tones"]  # "task" assumes nothing

FEWEST_TRIALS = 3  # for an average
MOST_CONDITIONS = 3  # drawn side by side
ALL_TRIALS = "all trials"

_OPEN = re.compile(r"(eyes?[ _-]?)?open(ed)?|eo", re.IGNORECASE)
_CLOSED = re.compile(r"(eyes?[ _-]?)?(closed?|shut)|ec", re.IGNORECASE)
_TONE = re.compile(r"tones?|beeps?|clicks?", re.IGNORECASE)
_MENTAL = re.compile(r"\d-?back|arithmetic|subtract.*|count.*", re.IGNORECASE)
_FOOT = re.compile(r"(?<![a-z])(foot|feet|toes?|legs?|ankles?)(?![a-z])", re.IGNORECASE)
_MOVEMENT = re.compile(
    r"(?<![a-z])(mov(e|ing|ement)|motor|tap(ping)?|squeeze|grasp|grip|clench|isometric|"
    rf"(hand|fist|finger|wrist|elbow|arm)s?)(?![a-z])|{_FOOT.pattern}",
    re.IGNORECASE,
)
_MOTOR_DATASET = {"T0", "T1", "T2"}  # the labels of the EEG Motor Movement/Imagery Dataset
_RARE = 1.5  # times fewer trials make a label the oddball


@dataclass(frozen=True)
class Contrast:
    """Some labels' trials taken together, less some others'."""

    plus: tuple[str, ...]
    minus: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return " - ".join("+".join(labels) for labels in (self.plus, self.minus) if labels)

    def sides(self, labels: Sequence[str]) -> tuple[Bools, Bools]:
        """Of trials with these labels, those on each side."""
        plus, minus = ([label in side for label in labels] for side in (self.plus, self.minus))
        return np.array(plus, bool), np.array(minus, bool)


@dataclass(frozen=True)
class Design:
    """With `kind` "eyes", active is closed and rest is open. Spoiled trials are left out."""

    kind: Kind
    conditions: dict[str, list[Event]]  # the active trials, by label
    rest: list[Event]
    contrasts: list[Contrast]  # the main one first
    untimed: frozenset[str]  # the labels whose events mark only an onset
    of_the_feet: frozenset[str]  # their cortex lies on the midline

    @property
    def active(self) -> list[Event]:
        return [trial for trials in self.conditions.values() for trial in trials]

    @property
    def trials(self) -> list[Event]:
        return sorted(self.active + self.rest, key=lambda trial: trial.onset)

    @property
    def duration(self) -> float:
        """Of a typical active trial. It may be 0 where only onsets were stored."""
        return float(np.median([trial.duration for trial in self.active]))

    @property
    def rest_duration(self) -> float:
        return float(np.median([trial.duration for trial in self.rest] or [0]))

    @property
    def spacing(self) -> float:
        """The typical time from one onset to the next."""
        return float(np.median(np.diff([trial.onset for trial in self.trials])))

    @property
    def rest_labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(trial.label for trial in self.rest))

    @property
    def active_name(self) -> str:
        return quoted(self.conditions)

    @property
    def rest_name(self) -> str:
        return quoted(self.rest_labels)

    def groups(self, labels: Sequence[str]) -> dict[str, Bools]:
        """Of trials with these labels, those of each condition that has enough for an average.

        If no condition has, or too many to draw, there is one group of them all.
        """
        groups = {name: np.array(labels) == name for name in self.conditions}
        groups = {name: chosen for name, chosen in groups.items() if chosen.sum() >= FEWEST_TRIALS}
        if 0 < len(groups) <= MOST_CONDITIONS:
            return groups
        return {ALL_TRIALS: np.ones(len(labels), bool)}

    def without(self, trials: Collection[Event]) -> "Design":
        kept = {name: [t for t in ts if t not in trials] for name, ts in self.conditions.items()}
        return replace(self, conditions=kept, rest=[t for t in self.rest if t not in trials])


def find_design(
    session: Session, stored: Sequence[Event], selection: TrialSelection, kind: Kind | None = None
) -> Design | None:
    """Labels are chosen as `train` does. None if no active one has two sound trials.

    `session` has the selected trials, and `stored` are its events as they were before.
    """
    by_label: dict[str, list[Event]] = {}
    for trial in trial_events(session):
        by_label.setdefault(trial.label, []).extend([] if trial.flags else [trial])
    active, rest = list(selection.active), list(selection.rest)
    if not active and not rest and any(map(_CLOSED.fullmatch, by_label)):
        rest = list(filter(_OPEN.fullmatch, by_label))
    # Among several sessions, each may have only some of the labels that the user named.
    named = [[label for label in labels if label in by_label] for labels in (active, rest)]
    if active and not named[0]:
        return None
    try:
        chosen = choose_labels([session], named[0], named[1], separate=False)
    except InputError:
        return None
    if not (active := [label for label in chosen.active if len(by_label[label]) > 1]):
        return None
    rest = sorted(label for label in chosen.rest if by_label[label])
    timed = {event.label.strip() for event in stored if event.duration > INSTANT_S}
    told = {label: f"{label} {_instructions(session, label)}" for label in active}
    return Design(
        kind or _kind(told, chosen.rest),
        {label: by_label[label] for label in sorted(active)},
        [trial for label in rest for trial in by_label[label]],
        _contrasts({label: len(by_label[label]) for label in active}, tuple(rest)),
        frozenset(label for label in by_label if not (selection.trial_s or label.strip() in timed)),
        frozenset(label for label in active if _FOOT.search(told[label])),
    )


def _instructions(session: Session, label: str) -> str:
    """What the protocol says of a trial: its text, and what the simulated person does."""
    protocol = session.metadata.get("protocol") or {}
    steps = protocol.get("trial", {}).get(label, {}).get("steps", ())
    words = " ".join(str(step.get(key) or "") for step in steps for key in ("text", "action"))
    moves = any(str(step.get("action")).startswith("imagine") for step in steps)
    return f"{words} move" if moves else words


def _kind(told: dict[str, str], rest: Sequence[str]) -> Kind:
    if all(map(_CLOSED.fullmatch, told)) and any(map(_OPEN.fullmatch, rest)):
        return "eyes"
    if all(map(_TONE.fullmatch, told)):
        return "tones"
    if all(map(_MENTAL.fullmatch, told)):
        return "mental"
    if any(map(_MOVEMENT.search, told.values())) or (rest and {*told, *rest} <= _MOTOR_DATASET):
        return "movement"
    return "task"


def _contrasts(counts: dict[str, int], rest: tuple[str, ...]) -> list[Contrast]:
    """All the active labels against rest, each of them, and one against the other if two."""
    contrasts = [Contrast(tuple(counts), rest), *(Contrast((label,), rest) for label in counts)]
    if len(counts) == 2:
        first, second = counts
        if counts[first] > _RARE * counts[second]:
            first, second = second, first
        contrasts.append(Contrast((first,), (second,)))
    return list(dict.fromkeys(contrasts))
