"""The rules of editing, live and in a stored session alike. No I/O.

The log of revisions only grows: an undo is one more revision. The channels' marks are read from
it. Events are stored as they now stand, so that any reader of the file gets the edited ones.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from msgspec import ValidationError, convert, structs

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.errors import InputError, did_you_mean, first_few
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.commands import MAX_MARKER_LENGTH
from hybridctl.sessions.ipc.marks import (
    BAD_FLAG,
    ChannelEdit,
    ChannelMark,
    Edit,
    EventEdit,
    Revision,
)

if TYPE_CHECKING:
    from hybridctl.sessions.storage.session import Session

LOG = "edits"
TRIAL_KINDS = ("trial", "marker", "trigger")  # the events that an analysis can take for trials

_SAME_EVENT_S = 0.25  # hindsight may re-time a device's event after it was edited live


class EditLog:
    def __init__(self, revisions: Iterable[Revision] = ()) -> None:
        self.revisions = list(revisions)

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, object]]) -> "EditLog":
        try:
            return cls(shifted(convert(r, Revision), convert(r.get("time"), float)) for r in rows)
        except ValidationError as error:
            raise InputError(
                "The session's log of edits is in a form that is not understood. Upgrade hybridctl."
            ) from error

    @property
    def channels(self) -> dict[str, ChannelMark]:
        edits = (edit for revision in self.revisions for edit in revision.edits)
        latest = {edit.channel: edit.mark for edit in edits if isinstance(edit, ChannelEdit)}
        return {name: mark for name, mark in latest.items() if mark is not None}

    def revision(self, edits: Iterable[Edit]) -> Revision:
        """The next one, without the edits that would change nothing."""
        marks: dict[str, ChannelMark | None] = dict(self.channels)
        kept: list[Edit] = []
        for edit in edits:
            if isinstance(edit, EventEdit):
                kept += [_checked(edit)] if edit.before != edit.after else []
            elif (was := marks.get(edit.channel)) != edit.mark:
                kept.append(ChannelEdit(edit.channel, edit.mark, was))
                marks[edit.channel] = edit.mark
        return Revision(tuple(kept), _now())

    def undoing(self) -> Revision:
        """The revision that takes back the latest one that still stands."""
        undone = {revision.undoes for revision in self.revisions}
        for place, revision in reversed(list(enumerate(self.revisions))):
            if revision.undoes is None and place not in undone:
                return Revision(tuple(map(_inverse, reversed(revision.edits))), _now(), place)
        raise InputError("There is no edit to undo.")

    def applied_to(self, events: Iterable[Event]) -> list[Event]:
        """Events as they were recorded, with every revision. An edit of a lost one is skipped."""
        return edited(events, [edit for each in self.revisions for edit in each.edits], False)


def edit_log(session: "Session") -> EditLog:
    return EditLog.from_rows(session.log(LOG))


def log_row(revision: Revision, time: float) -> dict[str, object]:
    """Onsets count from the row's own time, since only that moves to the session's clock."""
    return dict(plain(shifted(revision, -time)))


def shifted(revision: Revision, by_s: float) -> Revision:
    def moved(event: Event | None) -> Event | None:
        return event and replace(event, onset=event.onset + by_s)

    edits = (
        EventEdit(moved(edit.before), moved(edit.after)) if isinstance(edit, EventEdit) else edit
        for edit in revision.edits
    )
    return structs.replace(revision, edits=tuple(edits))


def edited(events: Iterable[Event], edits: Iterable[Edit], strict: bool = True) -> list[Event]:
    """In time order. Only what an edit changes is changed, so a flag that came later stays."""
    result = list(events)
    for edit in edits:
        if isinstance(edit, ChannelEdit):
            continue
        if edit.before is None:
            result += filter(None, [edit.after])
        elif (place := _find(edit.before, result)) is None:
            if strict:
                raise InputError(
                    f"The event '{edit.before.label}' has just been changed elsewhere. Try again."
                )
        elif edit.after is None:
            del result[place]
        else:
            result[place] = _changed(result[place], edit.before, edit.after)
    return sorted(result, key=lambda event: event.onset)


def trial_edit(trial: Event, bad: bool) -> EventEdit:
    """Other flags, such as that of a gap, stay."""
    if bad == (BAD_FLAG in trial.flags):
        return EventEdit(trial, trial)
    others = tuple(flag for flag in trial.flags if flag != BAD_FLAG)
    return EventEdit(trial, replace(trial, flags=(*others, BAD_FLAG) if bad else others))


def mark_name(kind: str, channel: str) -> str:
    """Light is marked by pair, since haemoglobin needs both wavelengths."""
    return (channel.rpartition(" ")[0] or channel) if kind in OPTICAL_KINDS else channel


def markable(streams: Iterable[StreamInfo]) -> dict[str, str]:
    """The name under which each channel is marked, by the channel's own."""
    return {c: mark_name(s.kind, c) for s in streams if s.kind != "accel" for c in s.channels}


def find_channel(typed: str, streams: Iterable[StreamInfo]) -> str:
    """As people type it: c3, S1_D2, or one wavelength of a pair."""
    own = markable(streams)
    names = own | {name: name for name in own.values()}
    if typed in names:
        return names[typed]
    found = sorted({name for spelt, name in names.items() if _key(spelt) == _key(typed)})
    if len(found) > 1:
        raise InputError(f"'{typed}' could be {' or '.join(found)}. Write one of those.")
    if not found:
        choices = list(dict.fromkeys(own.values()))
        raise InputError(
            f"There is no channel '{typed}'.{did_you_mean(typed, choices)} "
            f"The channels are: {first_few(choices, 70) or 'none that can be marked'}."
        )
    return found[0]


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name


def _checked(edit: EventEdit) -> EventEdit:
    before, after = edit.before, edit.after
    if any(event.kind not in TRIAL_KINDS for event in filter(None, (before, after))):
        raise InputError("The recorder's own notes cannot be changed. Add a marker beside it.")
    if after is not None:
        renamed = before is None or before.label != after.label
        if renamed and not 0 < len(after.label.strip()) <= MAX_MARKER_LENGTH:
            raise InputError(f"A marker needs 1 to {MAX_MARKER_LENGTH} characters of text.")
        if not math.isfinite(after.end) or after.duration < 0:
            raise InputError("A marker needs a time, and a length of 0 or more.")
    return edit


def _inverse(edit: Edit) -> Edit:
    if isinstance(edit, ChannelEdit):
        return ChannelEdit(edit.channel, edit.was, edit.mark)
    return EventEdit(edit.after, edit.before)


def _find(wanted: Event, events: Sequence[Event]) -> int | None:
    near = [
        (round(apart_s, 5), event.flags != wanted.flags, event != wanted, place)
        for place, event in enumerate(events)
        if (event.kind, event.label) == (wanted.kind, wanted.label)
        and (apart_s := abs(event.onset - wanted.onset)) <= _SAME_EVENT_S
    ]
    return min(near)[-1] if near else None


def _changed(event: Event, before: Event, after: Event) -> Event:
    if event == before:
        return after
    flags = [flag for flag in event.flags if flag in after.flags or flag not in before.flags]
    flags += [flag for flag in after.flags if flag not in (*before.flags, *flags)]
    return Event(
        event.onset if after.onset == before.onset else after.onset,
        event.duration if after.duration == before.duration else after.duration,
        after.label,
        after.kind,
        tuple(flags),
    )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
