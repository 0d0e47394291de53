"""Reads all the files of one run into one recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import to_builtins

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Rows, StreamData
from hybridctl.devices.base.units import UNIT_ADVICE, is_signal_unit
from hybridctl.processing.arrays import Samples
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats import head_points
from hybridctl.sessions.formats.conventions import STIMULI_LOG, Progress
from hybridctl.sessions.formats.importers import sense
from hybridctl.sessions.formats.importers.joining import join_parts
from hybridctl.sessions.formats.importers.marker_files import place_markers
from hybridctl.sessions.formats.importers.normalise import flagged
from hybridctl.sessions.formats.importers.pieces import LazyRows
from hybridctl.sessions.formats.importers.recognise import files_in, read_part, takes_rate
from hybridctl.sessions.formats.importers.source import Choices, Part, Stimulus
from hybridctl.sessions.ipc.marks import ChannelEdit
from hybridctl.sessions.storage.layout import Contents
from hybridctl.sessions.storage.marks import LOG, EditLog, log_row, markable

_HELD_BYTES = 32 << 20  # a larger recording stays on disk, and is read when it is asked for
_RATES_HZ = (0.01, 1e6)


def read_run(paths: list[Path], choices: Choices, offset_s: float | None = None) -> Contents:
    """`offset_s` is the second file's start on the first's clock.

    With one file, it is the start of whatever in that file is on another clock.
    """
    files = [file for path in paths for file in files_in(path)]
    _check_choices(files, choices, offset_s)
    choices = replace(choices, offset_s=offset_s if len(files) == 1 else None)
    rated = next(filter(takes_rate, files), files[0]) if choices.rate else None
    parts = [read_part(f, choices if f == rated else replace(choices, rate=None)) for f in files]
    signals = [part for part in parts if part.contents.streams]
    if not signals:
        what = "markers but no samples" if parts[0].contents.events else "no samples of any signal"
        raise InputError(
            f"{files[0]} holds {what}. Name the recording of its run too, as in "
            f"`hybridctl import RECORDING {files[0].name}`."
        )
    _check_taken_up(parts, choices)
    for markers in (part for part in parts if not part.contents.streams):
        _add_markers(signals[0], markers, offset_s)
    for source, own in signals:
        own.metadata["imported"] = {"files": [source.path.name], "notes": source.notes}
        own.metadata["imported"] |= source.facts
    contents = signals[0].contents
    if len(signals) > 1:
        together = len(paths) == 1 or all(part.source.exported for part in signals)
        starts = {part.contents.header.start_utc[:19] for part in signals}
        contents = join_parts(
            [p.contents for p in signals], offset_s, together and len(starts) == 1
        )
    contents.metadata["imported"]["files"] += [
        p.source.path.name for p in parts if not p.contents.streams
    ]
    _keep_details(contents, signals)
    return replace(contents, streams=_held_if_small(contents.streams, choices.progress))


def _check_choices(files: list[Path], choices: Choices, offset_s: float | None) -> None:
    if choices.unit and not is_signal_unit(choices.unit):
        raise InputError(f"--unit '{choices.unit}' is not known. {UNIT_ADVICE}")
    if choices.rate is not None and not _RATES_HZ[0] <= choices.rate <= _RATES_HZ[1]:
        raise InputError(f"--rate must be from {_RATES_HZ[0]} to {_RATES_HZ[1]:,.0f} Hz.")
    if offset_s is not None and (len(files) > 2 or not abs(offset_s) < 86_400):
        raise InputError("--offset needs exactly two files, or one, and seconds within a day.")
    if len({path.resolve() for path in files}) < len(files):
        raise InputError("The same file is named twice. Name each file of the run once.")


def _check_taken_up(parts: list[Part], choices: Choices) -> None:
    """An option that changes nothing was probably meant for something else."""
    facts = {key for part in parts for key in part.source.facts}
    if choices.channels and "named" not in facts:
        raise InputError(
            f"No stream has {len(choices.channels)} unnamed channels or more. "
            "Correct --channels, or leave it out."
        )
    if choices.length_unit and "length_unit" not in facts:
        raise InputError(
            "--length-unit is for the optode positions of a SNIRF or Homer file, and there are "
            "none. Leave it out."
        )
    if choices.offset_s is not None and not parts[0].source.used_offset:
        raise InputError(
            "--offset needs exactly two files, or one with parts on different clocks. Leave it out."
        )


def _add_markers(run: Part, markers: Part, offset_s: float | None) -> None:
    source, contents = markers.source, run.contents
    placed = sense.near_signals(source, place_markers(markers, run, offset_s), contents.streams)
    if early := [event for event in placed if event.onset < 0]:
        source.set_aside(early)
        source.note(f"{len(early):,} of its markers are before the run's start, and are left out.")
    events, notes = sense.without_repeats(contents.events + [e for e in placed if e.onset >= 0])
    contents.events = flagged(events, contents.streams)
    run.source.notes += [f"{source.path.name}: {note}" for note in source.notes + notes]
    if left_out := source.facts.get("events_left_out"):
        run.source.facts["markers_left_out"] = left_out


def _keep_details(contents: Contents, parts: list[Part]) -> None:
    """What a session has no column for goes into its metadata and logs."""
    points = {key: v for part in parts for key, v in to_builtins(part.source.points).items() if v}
    if points:
        contents.metadata[head_points.KEY] = points
    if bad := list(dict.fromkeys(name for part in parts for name in part.source.bad_channels)):
        names = markable(stream.info for stream in contents.streams)
        if marked := list(dict.fromkeys(names[name] for name in bad if name in names)):
            revision = EditLog().revision(ChannelEdit(name, "bad") for name in marked)
            contents.logs[LOG] = [log_row(revision, 0.0) | {"time": 0.0}]
            contents.metadata["imported"]["notes"].append(
                f"It marks these channels as bad, and so does the session: {', '.join(marked)}."
            )
    stimuli = [event for event in contents.events if isinstance(event, Stimulus)]
    if stimuli:
        rows = [{"time": e.onset, "label": e.label, "value": e.value} for e in stimuli]
        contents.logs[STIMULI_LOG] = rows
        contents.events = [
            Event(e.onset, e.duration, e.label, e.kind, e.flags) for e in contents.events
        ]


def _held_if_small(streams: list[StreamData], progress: Progress) -> list[StreamData]:
    size = sum(len(s.time) * (8 + s.data[:1].nbytes) for s in streams)
    if size <= _HELD_BYTES:
        return [replace(s, data=np.asarray(s.data), time=np.asarray(s.time)) for s in streams]

    def reporting(name: str, data: Rows) -> Rows:
        def read(start: int, stop: int) -> Samples:
            progress(f"Writing {name}", stop / len(data))
            return np.asarray(data[start:stop])

        return LazyRows(len(data), read)

    return [replace(stream, data=reporting(stream.info.name, stream.data)) for stream in streams]
