"""A session's events, and the marks of what is bad in an export of it."""

import math
import re
from dataclasses import replace

from hybridctl.devices.base.events import Event
from hybridctl.sessions.formats.conventions import (
    BAD_GAP,
    BAD_TRIAL,
    MNE_SKIPS,
    NOTE,
    PADDING,
    SIDE_GAP,
    SIDE_KINDS,
)
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.exporters.table import LATE_EVENT_S, SignalTable

# These say that the event overlaps a span which is marked already.
_MARKED_ANYWAY = ("gap", "bad span")


def annotations(job: Job, table: SignalTable, padded_rows: int = 0) -> list[Event]:
    """In time order, on one line each. Marks have the kind "system"."""
    end = max(table.rows, padded_rows) / table.rate
    events = [
        _ending_by(end, event) for event in map(_as_note, job.events) if math.isfinite(event.end)
    ]
    marks = [
        Event(event.onset, event.duration, f"{BAD_TRIAL} {flag}", "system")
        for event in events
        for flag in event.flags
        if flag not in _MARKED_ANYWAY
    ]
    if (padding := padded_rows - table.rows) > 0:
        marks.append(Event(table.rows / table.rate, padding / table.rate, PADDING, "system"))
    return [
        replace(event, label=re.sub(r"[\x00-\x1f\x7f]", " ", event.label).strip() or "unnamed")
        for event in sorted(events + marks + _gap_marks(table), key=lambda event: event.onset)
    ]


def _as_note(event: Event) -> Event:
    """MNE drops the trials that touch any label starting with "bad". Only BAD_ is meant so."""
    is_meant = event.kind == "system" or event.label.startswith("BAD_")
    if is_meant or not event.label.strip().lower().startswith(MNE_SKIPS):
        return event
    return replace(event, label=NOTE + event.label.strip())


def _ending_by(end: float, event: Event) -> Event:
    """MNE warns of an event that outlasts its file. That is left to happen if much is missing."""
    if event.onset < end < event.end < end + LATE_EVENT_S:
        return replace(event, duration=end - event.onset)
    return event


def _gap_marks(table: SignalTable) -> list[Event]:
    live = {place for place, is_dead in enumerate(table.survey.dead) if not is_dead}
    main = {place for place in live if table.channels[place].kind not in SIDE_KINDS} or live
    marks = []
    for (start, stop), places in table.survey.fills.items():
        for word, own in [(BAD_GAP, set(places) & main), (SIDE_GAP, set(places) - main)]:
            if own:
                names = ",".join(table.channels[place].name for place in sorted(own))
                label = word if own == main else f"{word} {names}"
                marks.append(
                    Event(start / table.rate, (stop - start) / table.rate, label, "system")
                )
    return marks
