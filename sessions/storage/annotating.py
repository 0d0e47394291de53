"""Turns what is typed after `annotate` into edits. Numbers mean events as they stand before it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.typed_values import parse_duration
from hybridctl.sessions.ipc.marks import ChannelEdit, ChannelMark, Edit, EventEdit
from hybridctl.sessions.storage.marks import find_channel, trial_edit
from hybridctl.sessions.storage.session import Session, stream_info

_RANGE = re.compile(r"(\d{1,9})(?:[-–](\d{1,9}))?")


@dataclass(frozen=True)
class Annotation:
    """Each field has one text for each time that its option was given."""

    bad_channels: Sequence[str] = ()
    good_channels: Sequence[str] = ()
    unmarked_channels: Sequence[str] = ()
    bad_trials: Sequence[str] = ()
    good_trials: Sequence[str] = ()
    added: Sequence[str] = ()  # TIME=TEXT, or TIME+LENGTH=TEXT
    renamed: Sequence[str] = ()  # N=TEXT
    moved: Sequence[str] = ()  # N=TIME
    removed: Sequence[str] = ()


def numbered_events(events: Sequence[Event]) -> dict[str, list[Event]]:
    """Trials and markers, each numbered from 1. Without trials, markers serve as trials too."""
    markers = [event for event in events if event.kind in ("marker", "trigger")]
    return {"trial": [e for e in events if e.kind == "trial"] or markers, "marker": markers}


def edits_for(session: Session, asked: Annotation) -> list[Edit]:
    return [*_channel_edits(session, asked), *_event_edits(session, asked)]


def _channel_edits(session: Session, asked: Annotation) -> list[ChannelEdit]:
    streams = [stream_info(stream) for stream in session.streams.values()]
    wanted: dict[ChannelMark | None, Sequence[str]] = {
        "bad": asked.bad_channels, "good": asked.good_channels, None: asked.unmarked_channels,
    }  # fmt: skip
    marks: dict[str, ChannelMark | None] = {}
    for mark, texts in wanted.items():
        for typed in _items(texts, "channel"):
            if marks.setdefault(name := find_channel(typed, streams), mark) != mark:
                raise InputError(f"{name} is given two different marks. Choose one.")
    return [ChannelEdit(name, mark) for name, mark in marks.items()]


def _event_edits(session: Session, asked: Annotation) -> list[EventEdit]:
    numbered = numbered_events(session.events)
    edits: dict[int, EventEdit] = {}  # by identity, since two events can be equal

    def chosen(texts: Sequence[str], sort: str) -> Iterator[tuple[Event, Event]]:
        """Each as it is stored, and as the options so far leave it."""
        for event in (e for typed in _items(texts, sort) for e in _events(typed, sort, numbered)):
            yield event, edits.get(id(event), EventEdit(event, event)).after or event

    for event, now in chosen(asked.bad_trials, "trial"):
        edits[id(event)] = EventEdit(event, trial_edit(now, True).after)
    marked_bad = set(edits)
    for event, now in chosen(asked.good_trials, "trial"):
        if id(event) in marked_bad:
            raise InputError("A trial is given to both --bad-trial and --good-trial. Choose one.")
        edits[id(event)] = EventEdit(event, trial_edit(now, False).after)
    for which, label in (_split(text, "3=door opened") for text in asked.renamed):
        for event, now in chosen([which], "marker"):
            edits[id(event)] = EventEdit(event, replace(now, label=label))
    for which, when in (_split(text, "3=1:25.5") for text in asked.moved):
        for event, now in chosen([which], "marker"):
            edits[id(event)] = EventEdit(event, replace(now, onset=_time(when, session)))
    for event, _ in chosen(asked.removed, "marker"):
        edits[id(event)] = EventEdit(event, None)
    added = []
    for when, label in (_split(text, "1:25.5=door opened") for text in asked.added):
        onset, _, length = when.partition("+")
        marker = Event(_time(onset, session), parse_duration(length) if length else 0.0, label)
        added.append(EventEdit(None, marker))
    return [*edits.values(), *added]


def _items(texts: Sequence[str], what: str) -> list[str]:
    items = [item.strip() for text in texts for item in re.split("[,;]", text) if item.strip()]
    if texts and not items:
        raise InputError(f"No {what} is named. Give one, or several with commas between them.")
    return items


def _events(typed: str, sort: str, numbered: dict[str, list[Event]]) -> list[Event]:
    """From 3 or 5-7. An imported file's annotations are trials, which t3 names as markers."""
    number = typed.lower().replace(" ", "")
    if number.startswith("t"):
        number, sort = number.replace("t", ""), "trial"
    if not (match := _RANGE.fullmatch(number)):
        raise InputError(f"'{typed}' is not the number of a {sort}. Write it as 3, or 3,5-7.")
    events, (first, last) = numbered[sort], sorted((int(match[1]), int(match[2] or match[1])))
    if first < 1 or last > len(events):
        there = f"they are numbered from 1 to {len(events)}" if events else "the session has none"
        raise InputError(
            f"There is no {sort} {last if first else 0}: {there}. "
            "`annotate` with no option lists the trials and markers."
        )
    return events[first - 1 : last]


def _split(text: str, example: str) -> tuple[str, str]:
    left, equals, right = text.partition("=")
    if not (equals and left.strip() and right.strip()):
        raise InputError(f"'{text}' needs two parts with = between them, as in \"{example}\".")
    return left.strip(), right.strip()


def _time(typed: str, session: Session) -> float:
    if not 0 <= (seconds := parse_duration(typed)) <= session.duration:
        raise InputError(
            f"{typed.strip()} lies outside the session, which lasts {session.duration:.2f} s. "
            "Give the time from its start."
        )
    return seconds
