"""A run inside a BIDS dataset: its files, and what the tables beside them say."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from hybridctl.devices.base.descriptions import electrode_name
from hybridctl.devices.base.habits import ChannelKind
from hybridctl.devices.base.options import parse_number
from hybridctl.devices.base.units import METRES
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.conventions import PADDING
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.tables.markers import read_markers
from hybridctl.sessions.formats.importers.tables.table import open_table
from hybridctl.sessions.formats.importers.tables.text import read_records
from hybridctl.sessions.storage.layout import Contents

_SIGNALS = re.compile(
    r"(sub-[^_]+(?:_[a-z]+-[^_]+)*)_(?:i?eeg\.(?:edf|bdf|vhdr|set)|nirs\.snirf)", re.IGNORECASE
)
_KINDS: dict[str, ChannelKind] = {
    **dict.fromkeys(("EOG", "HEOG", "VEOG"), "eog"),
    **dict.fromkeys(("MISC", "RESP", "GSR", "TEMP", "PPG", "AUDIO", "GYRO", "MAGN"), "aux"),
    "EEG": "eeg",
    "ECG": "ecg",
    "EMG": "emg",
    "TRIG": "trigger",
}
_RUN_ENTITIES = ("sub", "ses", "task", "run")
_MOST_LEVELS = 4  # from a dataset's root to a file: sub-, ses-, the data type, and the file
_LARGEST_JSON_BYTES = 1 << 20
_HEAD_SYSTEMS = ("captrak", "elektaneuromag")  # x to the right ear, y to the nose


def run_files(folder: Path) -> list[Path]:
    """The signals of the one run that is in this folder or below it. Empty if there is none."""
    found = [
        path
        for level in range(_MOST_LEVELS)
        for path in sorted(folder.glob(f"{'*/' * level}sub-*_*"))
        if _SIGNALS.fullmatch(path.name)
        and not {"derivatives", "sourcedata"} & set(path.relative_to(folder).parts)
    ]
    runs = {tuple(map(_entities(path).get, _RUN_ENTITIES)) for path in found}
    if len(runs) > 1:
        raise InputError(
            f"{folder} holds {len(runs)} runs, and a session is one. Name a run's own files, "
            f"such as {found[0]}."
        )
    return found


def _entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"([a-z]+)-([^_]+)_", path.name))


def _sidecar(path: Path, ending: str) -> Path:
    """The nearest file that applies, by BIDS's rule of inheritance. It may not exist."""
    own = _entities(path).items()
    for folder in path.resolve().parent / "_", *list(path.resolve().parents)[: _MOST_LEVELS - 1]:
        fitting = [
            other
            for other in folder.parent.glob(f"*{ending}")
            if other.name.rpartition("_")[2] == ending
            and {(k, v) for k, v in _entities(other).items() if k != "space"} <= own
        ]
        if fitting:
            return max(sorted(fitting), key=lambda other: len(_entities(other)))
        if (folder.parent / "dataset_description.json").exists():
            break
    return path.with_name(f".no {ending}")


def _json(path: Path) -> dict[str, object]:
    with suppress(OSError, ValueError, TypeError, RecursionError):
        if path.stat().st_size < _LARGEST_JSON_BYTES:
            return dict(json.loads(path.read_bytes()))
    return {}


def describe_channels(source: SourceFile) -> None:
    """Before the file is read: a BIDS dataset knows its channels better than the file does."""
    if not _SIGNALS.fullmatch(source.path.name):
        return
    for row in read_records(_sidecar(source.path, "channels.tsv")):
        name = electrode_name(row.get("name", "").strip(". "))
        if kind := _KINDS.get(row.get("type", "").upper()):
            source.kinds[name.lower()] = kind
        if row.get("status", "").lower() == "bad":
            source.bad_channels.append(re.sub(r"^(S\d+)_(D\d+) ", r"\1-\2 ", name))


def with_sidecars(source: SourceFile, contents: Contents) -> Contents:
    """The dataset's events replace the file's own, which they repeat or correct."""
    path = source.path
    if not _SIGNALS.fullmatch(path.name) or not contents.streams:
        return contents
    entities, header = _entities(path), contents.header
    events, listed = contents.events, SourceFile(_sidecar(path, "events.tsv"), source.choices)
    if listed.path.is_file() and (table := open_table(listed)):
        first = float(contents.streams[0].time[0])
        events = [event for event in events if event.label == PADDING or event.kind == "system"]
        events += [replace(event, onset=first + event.onset) for event in read_markers(table)]
    described = _json(_sidecar(path, f"{path.stem.rpartition('_')[2]}.json"))
    for key, fact in [("PowerLineFrequency", "mains_hz"), ("EEGReference", "reference")]:
        if isinstance(value := described.get(key), str | float | int) and value != "n/a":
            source.facts[fact] = value
    source.facts["bids"] = entities
    _read_electrodes(source)
    for scan in read_records(_sidecar(path, "scans.tsv")):
        if Path(scan.get("filename", "")).name == path.name:
            with suppress(ValueError):
                header = source.header("", datetime.fromisoformat(scan.get("acq_time", "")))
    header = replace(header, subject=entities["sub"], simulated=contents.header.simulated)
    return replace(contents, header=header, events=events)


def _read_electrodes(source: SourceFile) -> None:
    frame = _json(_sidecar(source.path, "coordsystem.json"))
    metre = METRES.get(str(frame.get("EEGCoordinateUnits")))
    system, found = str(frame.get("EEGCoordinateSystem")), {}
    for row in read_records(_sidecar(source.path, "electrodes.tsv")):
        x, y, z = (parse_number(row.get(axis, "")) for axis in "xyz")
        if metre and x is not None and y is not None and z is not None:
            x, y = (-y, x) if system.lower() in ("ctf", "eeglab") else (x, y)  # x is to the nose
            found[electrode_name(row.get("name", ""))] = (x * metre, y * metre, z * metre)
    if system.lower() in (*_HEAD_SYSTEMS, "ctf", "eeglab"):
        source.points.electrodes |= found
    elif found:
        source.note(f"Its electrodes' positions are in the frame '{system}', and were not kept.")
