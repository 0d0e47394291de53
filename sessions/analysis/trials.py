"""Makes trials of events: a protocol's own, another program's markers, or a device's triggers.

`select_trials` holds the rules. `with_trials` applies them to a session, and `LiveTrials` to
events as they come.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from statistics import median
from typing import TYPE_CHECKING

from hybridctl.devices.base.events import HARMLESS_GAP_S, Event
from hybridctl.processing.errors import InputError, did_you_mean, first_few

if TYPE_CHECKING:
    from hybridctl.sessions.storage.session import Session

INSTANT_S = 0.25  # an event this short only marks an onset
LONGEST_FILLED_S = 20.0  # a longer wait for the next event is a break
RETIME_WITHIN_S = 0.5
NO_TRIGGER = "no trigger"  # the flag of a cue that could not be re-timed
REST_WORDS = frozenset({"rest", "t0", "nothing"})

_KINDS = ("trial", "marker", "trigger")
_NAMEABLE = (*_KINDS, "cue")  # such as the rest that opens a block of the n-back
_SAME_S = 0.05  # a label repeated this soon is an echo or a bouncing contact
_CLOCK_ERROR_S = 0.02  # by which a trigger may seem to precede its cue
_TRIGGER_DELAY_S = 0.5  # for a trigger to reach the recorder
_MOST_TOLD = 5


@dataclass(frozen=True)
class TrialSelection:
    """Which events are trials. With no label named, only those that are trials already."""

    active: tuple[str, ...] = ()
    rest: tuple[str, ...] = ()
    trial_s: float | None = None  # how long each lasts, whatever the event says
    retime_to: str | None = None  # the label of the trigger that gives each cue its true onset

    def names(self, event: Event) -> bool:
        return event.kind in _NAMEABLE and event.label.strip() in (*self.active, *self.rest)

    def takes(self, event: Event) -> bool:
        return (event.kind == "trial" or self.names(event)) and not self.retimes_to(event)

    def retimes_to(self, event: Event) -> bool:
        return event.kind in _KINDS and event.label.strip() == self.retime_to


def select_trials(events: Iterable[Event], selection: TrialSelection) -> list[Event]:
    """The trials in time order: those that were trials already, and every named event.

    A named event with no duration lasts until the next named one, and `LONGEST_FILLED_S` at
    most. If no label means rest, it lasts half as long, which leaves the other half for rest.
    """
    return _select(events, selection, None)


def _select(
    events: Iterable[Event], selection: TrialSelection, last_s: float | None
) -> list[Event]:
    ordered = sorted((e for e in events if math.isfinite(e.end)), key=lambda event: event.onset)
    cues = _once_each([event for event in ordered if selection.takes(event)])
    if selection.retime_to is not None:
        cues = _retimed(cues, [e.onset for e in ordered if selection.retimes_to(e)], selection)
    if selection.trial_s is not None:
        cues = [replace(cue, duration=selection.trial_s) for cue in cues]
    else:
        cues = _filled(cues, selection, last_s)
    return [
        replace(cue, kind="trial", label=cue.label.strip()) if selection.names(cue) else cue
        for cue in cues
    ]


def _once_each(cues: Sequence[Event]) -> list[Event]:
    """Of an event that came twice, the protocol's trial is kept, or else the first."""
    kept: list[Event] = []
    latest: dict[str, int] = {}
    for cue in cues:
        place = latest.get(label := cue.label.strip())
        if place is None or cue.onset - kept[place].onset > _SAME_S:
            latest[label] = len(kept)
            kept.append(cue)
        elif cue.kind == "trial" and kept[place].kind != "trial":
            kept[place] = cue
    return kept


def _retimed(
    cues: Sequence[Event], triggers: Sequence[float], selection: TrialSelection
) -> list[Event]:
    """Each cue takes the first trigger that follows it, unless a later cue is nearer to that."""
    moved = list(cues)
    following = math.inf
    for place, cue in reversed(list(enumerate(cues))):
        if (selection.active or selection.rest) and not _is_boundary(cue, selection):
            continue
        first = bisect_left(triggers, cue.onset - _CLOCK_ERROR_S)
        limit = min(cue.onset + RETIME_WITHIN_S, following - _CLOCK_ERROR_S)
        if first < len(triggers) and triggers[first] < limit:
            moved[place] = replace(cue, onset=triggers[first])
        else:
            moved[place] = replace(cue, flags=(*cue.flags, NO_TRIGGER))
        following = cue.onset
    return sorted(moved, key=lambda cue: cue.onset)


def _is_boundary(cue: Event, selection: TrialSelection) -> bool:
    """Whether it ends the trial before it. An imported file's note of a key press does not."""
    return selection.names(cue) or cue.duration > INSTANT_S


def _filled(cues: Sequence[Event], selection: TrialSelection, last_s: float | None) -> list[Event]:
    starts = [cue.onset for cue in cues if _is_boundary(cue, selection)]
    share = 1.0 if selection.rest else 0.5
    filled = list(cues)
    lengths: dict[str, list[float]] = {}
    for place, cue in enumerate(cues):
        if not selection.names(cue) or cue.duration > INSTANT_S:
            continue
        earlier = lengths.setdefault(cue.label.strip(), [])
        if (after := bisect_left(starts, cue.onset + _SAME_S)) < len(starts):
            earlier.append(length := share * min(starts[after] - cue.onset, LONGEST_FILLED_S))
        else:  # the last one lasts as its like did
            length = last_s or median(earlier or [LONGEST_FILLED_S / 2])
        filled[place] = replace(cue, duration=length)
    return filled


class LiveTrials:
    """Gives each trial once its onset and duration are known, and after `usual_s` at the latest."""

    def __init__(self, selection: TrialSelection, usual_s: float) -> None:
        self._selection, self._usual_s = selection, usual_s
        self._cues: list[Event] = []
        self._triggers: list[Event] = []
        self._given: Event | None = None
        self._passed_over: set[str] = set()

    def passes_over(self, event: Event) -> bool:
        """True once for each of the first few labels that cue nothing, while nothing else has."""
        unused = not (self._selection.takes(event) or self._selection.retimes_to(event))
        waiting = self._given is None and not self._cues and len(self._passed_over) < _MOST_TOLD
        if not (event.kind in _KINDS and unused and waiting) or event.label in self._passed_over:
            return False
        self._passed_over.add(event.label)
        return True

    def hear(self, event: Event) -> None:
        if self._selection.retimes_to(event):
            self._triggers.append(event)
        elif self._selection.takes(event) and math.isfinite(event.end):
            if self._given is not None and len(_once_each([self._given, event])) == 1:
                return
            self._cues = _once_each(sorted([*self._cues, event], key=lambda cue: cue.onset))

    def due(self, now: float) -> list[Event]:
        trials = []
        while self._cues and now >= self._known_at(self._cues[0]):
            trials.append(_select(self._cues + self._triggers, self._selection, self._usual_s)[0])
            self._given = self._cues.pop(0)
        oldest = min([now, *(cue.onset for cue in self._cues)]) - self._usual_s
        self._triggers = [trigger for trigger in self._triggers if trigger.onset >= oldest]
        return trials

    def _known_at(self, cue: Event) -> float:
        selection, wait_s = self._selection, 0.0
        if selection.retime_to is not None:
            wait_s = RETIME_WITHIN_S + _TRIGGER_DELAY_S
        if selection.trial_s is None and selection.names(cue) and cue.duration <= INSTANT_S:
            ends = [later.onset for later in self._cues[1:] if _is_boundary(later, selection)]
            return max(cue.onset + wait_s, min([cue.onset + self._usual_s, *ends]))
        return cue.onset + wait_s if wait_s else -math.inf


def with_trials(session: "Session", selection: TrialSelection) -> "Session":
    """A view of an open session, whose `trials` are the selected ones. Nothing is written."""
    if selection == TrialSelection():
        return session
    if selection.active and not selection.rest:
        rest = [label for label in labels_of([session]) if label.lower() in REST_WORDS]
        selection = replace(selection, rest=tuple(set(rest) - set(selection.active)))
    holes = _holes(session)
    stored = set(session.trials)
    trials = [
        trial if trial in stored else _flagged(trial, holes, session.duration)
        for trial in select_trials(session.events, selection)
    ]
    others = [e for e in session.events if e.kind != "trial" and not selection.takes(e)]
    view = copy(session)
    view.events = sorted([*others, *trials], key=lambda event: event.onset)
    return view


def _holes(session: "Session") -> list[tuple[float, float]]:
    """From when to when samples of the brain's signals are missing."""
    streams = [s for s in session.streams.values() if s.kind not in ("accel", "aux")]
    return [
        (float(stream.time[row - 1]), float(stream.time[row]))
        for stream in streams
        for row, missing in stream.gaps
        if 0 < row < len(stream) and missing / stream.rate > HARMLESS_GAP_S
    ]


def _flagged(trial: Event, holes: Sequence[tuple[float, float]], end: float) -> Event:
    """As the recorder flags a protocol's trials."""
    flags = list(trial.flags)
    if trial.end > end + INSTANT_S:
        trial = replace(trial, duration=max(0.0, end - trial.onset))
        flags.append("incomplete")
    if any(start < trial.end and stop > trial.onset for start, stop in holes):
        flags.append("gap")
    return replace(trial, flags=tuple(dict.fromkeys(flags)))


def labels_of(sessions: Iterable["Session"]) -> Counter[str]:
    """How often each label occurs that can be named."""
    return Counter(e.label.strip() for s in sessions for e in s.events if e.kind in _NAMEABLE)


def label_listing(labels: Counter[str]) -> str:
    """A sentence that lists the labels, the commonest first."""
    counted = [f"{label[:40]} ({count})" for label, count in labels.most_common()]
    return f"The labels are: {first_few(counted, 20)}." if labels else "There are no trials."


def check_roles(selection: TrialSelection) -> None:
    """Refuse a label that is given two roles."""
    if both := set(selection.active) & set(selection.rest):
        raise InputError(f"'{min(both)}' is given to both --active and --rest. Choose one.")
    if selection.retime_to in (*selection.active, *selection.rest):
        raise InputError(
            f"'{selection.retime_to}' is both a trial and the trigger that re-times trials. "
            "Name the cues with --active and --rest, or leave out --retime-to."
        )


def check_selection(labels: Counter[str], selection: TrialSelection) -> None:
    """Refuse a label that no event has, or that is given two roles."""
    check_roles(selection)
    named = (*selection.active, *selection.rest)
    for label in (*named, *filter(None, [selection.retime_to])):
        if label not in labels:
            what = "trial" if label in named else "trigger"
            raise InputError(
                f"No {what} is labelled '{label}'.{did_you_mean(label, labels)} "
                f"{label_listing(labels)}"
            )
