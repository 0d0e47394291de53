"""Works out what a session's trials compare: from the user, the protocol, or the labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Bools
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.trials import choose_labels, trial_events
from hybridctl.sessions.analysis.report.parts import quoted
from hybridctl.sessions.storage.session import Session

Kind = Literal["movement", "mental", "eyes", "tones"]

FEWEST_TRIALS = 3  # for an average
MOST_CONDITIONS = 3  # drawn side by side
ALL_TRIALS = "all trials"

_OPEN = re.compile(r"(eyes?[ _-]?)?open(ed)?|eo", re.IGNORECASE)
_CLOSED = re.compile(r"(eyes?[ _-]?)?(closed?|shut)|ec", re.IGNORECASE)
_TONE = re.compile(r"tones?|beeps?|clicks?", re.IGNORECASE)
_MENTAL = re.compile(r"\d-?back|arithmetic|subtract.*|count.*", re.IGNORECASE)
_MOST_TRIALS = 150  # of each label; more would slow the report and hardly narrow an interval
_MOST_TONES = 400


@dataclass(frozen=True)
class Design:
    """With `kind` "eyes", active is closed and rest is open. Spoiled trials are left out."""

    kind: Kind
    conditions: dict[str, list[Event]]  # the active trials, by label
    rest: list[Event]

    @property
    def active(self) -> list[Event]:
        return [trial for trials in self.conditions.values() for trial in trials]

    @property
    def duration(self) -> float:
        """Of a typical active trial. 0 where only onsets were stored."""
        return float(np.median([trial.duration for trial in self.active]))

    @property
    def active_name(self) -> str:
        return quoted(self.conditions)

    @property
    def rest_name(self) -> str:
        return quoted(dict.fromkeys(trial.label for trial in self.rest))

    def groups(self, labels: Sequence[str]) -> dict[str, Bools]:
        """Of trials with these labels, those of each condition that has enough for an average.

        If no condition has, or too many to draw, there is one group of them all.
        """
        groups = {name: np.array(labels) == name for name in self.conditions}
        groups = {name: chosen for name, chosen in groups.items() if chosen.sum() >= FEWEST_TRIALS}
        if 0 < len(groups) <= MOST_CONDITIONS:
            return groups
        return {ALL_TRIALS: np.ones(len(labels), bool)}


def find_design(session: Session, active: Sequence[str], rest: Sequence[str]) -> Design | None:
    """Labels are chosen as `train` does. None if no active one has two sound trials."""
    by_label: dict[str, list[Event]] = {}
    for trial in trial_events(session):
        by_label.setdefault(trial.label, []).extend([] if trial.flags else [trial])

    def matching(pattern: re.Pattern[str]) -> list[str]:
        return [label for label in by_label if pattern.fullmatch(label)]

    if not active and not rest and matching(_CLOSED):
        rest = matching(_OPEN)
    # Among several sessions, each may have only some of the labels that the user named.
    named = [[label for label in labels if label in by_label] for labels in (active, rest)]
    if active and not named[0]:
        return None
    try:
        chosen = choose_labels([session], named[0], named[1], separate=False)
    except InputError:
        return None
    rest = chosen.rest
    if not (active := [label for label in chosen.active if len(by_label[label]) > 1]):
        return None
    kind: Kind = "movement"
    if set(active) <= set(matching(_CLOSED)) and set(rest) & set(matching(_OPEN)):
        kind = "eyes"
    elif set(active) <= set(matching(_TONE)):
        kind = "tones"
    elif set(active) <= set(matching(_MENTAL)):
        kind = "mental"

    def thinned(label: str) -> list[Event]:
        trials = by_label.get(label, [])
        return trials[:: (len(trials) // (_MOST_TONES if kind == "tones" else _MOST_TRIALS)) + 1]

    conditions = {label: thinned(label) for label in sorted(active)}
    return Design(kind, conditions, [trial for label in rest for trial in thinned(label)])
