"""What `annotate` lists of a session."""

import math
from pathlib import Path

from msgspec import Struct

from hybridctl.console.text.edits import exact_time, revision_lines
from hybridctl.console.text.output import print_table, result
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.ipc.marks import Revision
from hybridctl.sessions.storage.annotating import numbered_events
from hybridctl.sessions.storage.marks import edit_log
from hybridctl.sessions.storage.session import open_session


class BadChannel(Struct):
    name: str
    reason: str


class NumberedEvent(Struct):
    number: int
    onset: float
    duration: float
    label: str
    flags: tuple[str, ...]


class SessionMarks(Struct):
    path: str
    bad_channels: list[BadChannel]
    good_channels: list[str]  # marked so
    trials: list[NumberedEvent]
    markers: list[NumberedEvent]
    edits: list[Revision]


def marks_of(path: Path) -> SessionMarks:
    with open_session(path) as session:
        log, bad = edit_log(session), bad_channels(session)
        trials, markers = (
            [
                NumberedEvent(number, event.onset, event.duration, event.label, event.flags)
                for number, event in enumerate(events, 1)
                if math.isfinite(event.end)
            ]
            for events in numbered_events(session.events).values()
        )
    good = [name for name, mark in log.channels.items() if mark == "good"]
    listed = [BadChannel(name, reason) for name, reason in bad.items()]
    return SessionMarks(str(path), listed, good, trials, markers, log.revisions)


def print_marks(marks: SessionMarks) -> None:
    bad = ", ".join(f"{channel.name} ({channel.reason})" for channel in marks.bad_channels)
    result(f"Bad channels: {bad or 'none'}")
    if marks.good_channels:
        result(f"Marked good: {', '.join(marks.good_channels)}")
    tables = {"Trial": marks.trials, "Marker": marks.markers}
    if marks.trials == marks.markers:
        tables = {"Marker or trial": marks.markers}
    for title, events in tables.items():
        if events:
            result("")
            print_table([(title, "Onset", "Length", "Label", "Left out for"), *map(_row, events)])
    if marks.edits:
        result("")
        rows = [(each.utc, line) for each in marks.edits for line in revision_lines(each)]
        print_table([("Edited", ""), *rows])


def _row(event: NumberedEvent) -> tuple[object, ...]:
    length = f"{event.duration:.4g} s" if event.duration else ""
    return event.number, exact_time(event.onset), length, event.label[:60], ", ".join(event.flags)
