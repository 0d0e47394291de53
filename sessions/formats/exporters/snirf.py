"""Writes SNIRF 1.1."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import distinct
from hybridctl.devices.base.units import STANDARD_GRAVITY
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.processing.version import __version__
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.formats.conventions import (
    LOCAL_START_TAG,
    REJECTED,
    SIMULATED,
    SOFTWARE,
    STIMULI_LOG,
    ascii_text,
)
from hybridctl.sessions.formats.exporters.annotations import annotations
from hybridctl.sessions.formats.exporters.job import Job, need_space
from hybridctl.sessions.formats.exporters.probe import POSITIONS, Probe, landmarks_of, probe_of
from hybridctl.sessions.formats.exporters.table import SignalTable, channel_names
from hybridctl.sessions.ipc.marks import BAD_FLAG
from hybridctl.sessions.storage.session import Stream, stream_info

_LIGHT, _PROCESSED = 1, 99999  # SNIRF's data types
_AUX_CHUNK_ROWS = 4096


@dataclass(frozen=True)
class Auxiliary:
    name: str
    unit: str
    stream: Stream


@dataclass(frozen=True)
class SnirfContents:
    """What a file holds, for the files that describe it."""

    table: SignalTable
    probe: Probe
    unit: str  # "" where it is arbitrary
    auxiliaries: list[Auxiliary]
    events: list[Event]


def write_snirf(job: Job, path: Path) -> SnirfContents:
    """The time is float64 seconds from 0 on an even grid, as MNE assumes without checking."""
    if not (streams := job.optical):
        raise InputError(f"{job.session.path} has no fNIRS. Export it with --to bdf, bids or csv.")
    table, probe, auxiliaries = (
        SignalTable(job, "fNIRS", streams),
        probe_of(streams),
        _auxiliaries(job),
    )
    if table.rows < 3:  # readers take two times for a start and a step
        raise InputError("SNIRF needs at least three fNIRS samples. Export to csv instead.")
    _note_probe(job, probe)
    side_rows = sum(2 * len(auxiliary.stream) for auxiliary in auxiliaries)
    need_space(path, 9 * (table.rows * (len(table.channels) + 1) + side_rows))
    is_arbitrary = streams[0].kind == "nirs" and not all(stream_info(s).full_scale for s in streams)
    unit = "" if is_arbitrary else streams[0].unit
    events = annotations(job, table)

    with h5py.File(path, "w", libver=("earliest", "v110"), rdcc_nbytes=0, locking=False) as file:
        file["formatVersion"] = "1.1"
        nirs = file.create_group("nirs")
        _write_tags(nirs.create_group("metaDataTags"), job, probe)
        _write_probe(nirs.create_group("probe"), job, probe)
        block = nirs.create_group("data1")
        _write_channels(block, probe, streams[0].kind, unit)
        data = block.create_dataset("dataTimeSeries", (table.rows, len(table.channels)), "f8")
        time = block.create_dataset("time", (table.rows,), "f8")
        for start, values, _ in table.blocks():
            data[start : start + len(values)] = values
            time[start : start + len(values)] = np.arange(start, start + len(values)) / table.rate
        _write_stimuli(nirs, job, events)
        _write_auxiliaries(nirs, job, auxiliaries)
    return SnirfContents(table, probe, unit, auxiliaries, events)


def _note_probe(job: Job, probe: Probe) -> None:
    if probe.origin in ("schematic", "unknown"):
        job.note(f"Optodes: {POSITIONS[probe.origin]}")
    # Haemoglobin has been worked out already, and needs no distances.
    unplaced = {c.ends for c in probe.channels if c.wavelength and not probe.has_ends_of(c)}
    if unplaced:
        job.note(
            f"The source–detector distance of {counted(len(unplaced), 'pair')} is not known, so "
            "readers cannot work out haemoglobin until you give it. In MNE: "
            "`beer_lambert_law(density, sd_distances=0.03)`, in metres, or a list with one for "
            "each channel."
        )
    if not probe.distances_hold:
        job.note(
            "No layout has all of the montage's source–detector distances, so readers that "
            "work them out from positions will be off. Check the montage's distances."
        )


def _write_tags(tags: h5py.Group, job: Job, probe: Probe) -> None:
    start = job.start
    tags["SubjectID"] = job.subject_id or "unknown"
    tags["MeasurementDate"] = start.date().isoformat() if start else "unknown"
    if start and start.tzinfo:  # MNE misreads any other way to write a zone
        tags["MeasurementTime"] = start.time().isoformat("milliseconds") + "Z"
    else:  # SNIRF allows no time without a zone
        tags["MeasurementTime"] = "unknown"
    if start and not start.tzinfo:
        tags[LOCAL_START_TAG] = start.isoformat()
        job.note(
            f"The start's time zone is not known, so SNIRF has it in the tag {LOCAL_START_TAG}."
        )
    tags["LengthUnit"], tags["TimeUnit"], tags["FrequencyUnit"] = "m", "s", "Hz"
    tags["Software"] = f"{SOFTWARE} {__version__}"
    tags["OptodePositions"] = probe.origin
    if job.session.simulated:
        tags["DataOrigin"] = SIMULATED


def _write_probe(group: h5py.Group, job: Job, probe: Probe) -> None:
    # Haemoglobin has no wavelength, but MNE wants two listed. Zero stands for unknown.
    wavelengths = probe.wavelengths or job.detail("imported", "wavelengths_nm") or [0, 0]
    group["wavelengths"] = np.array(wavelengths, np.float64)
    for role, letter in [("source", "S"), ("detector", "D")]:
        group[f"{role}Pos3D"] = places = probe.positions(letter)
        labels = [f"{letter}{number + 1}" for number in range(len(places))]
        shape = (-1, 1) if role == "source" else (-1,)  # a source may have one for each wavelength
        group[f"{role}Labels"] = np.array(labels, h5py.string_dtype()).reshape(shape)
    if landmarks := landmarks_of(probe, job.points):
        rows = [[*place, number] for number, place in enumerate(landmarks.values(), start=1)]
        group["landmarkPos3D"] = np.array(rows, np.float64)
        group["landmarkLabels"] = np.array(list(map(ascii_text, landmarks)), h5py.string_dtype())
    system = job.points.optode_system if probe.origin == "file" else ""
    group["coordinateSystem"] = ascii_text(system) or "Other"
    group["coordinateSystemDescription"] = POSITIONS[probe.origin]


def _write_channels(block: h5py.Group, probe: Probe, kind: str, unit: str) -> None:
    wavelengths = probe.wavelengths
    for number, channel in enumerate(probe.channels, start=1):
        entry = block.create_group(f"measurementList{number}")
        colour = wavelengths.index(channel.wavelength) + 1 if channel.wavelength else 1
        entry["sourceIndex"] = np.int32(channel.source)
        entry["detectorIndex"] = np.int32(channel.detector)
        entry["wavelengthIndex"] = np.int32(colour)
        entry["dataType"] = np.int32(_LIGHT if kind == "nirs" else _PROCESSED)
        entry["dataTypeIndex"] = np.int32(1)
        if kind != "nirs":
            entry["dataTypeLabel"] = "dOD" if kind == "od" else channel.quantity
        if unit:
            entry["dataUnit"] = unit


def _write_stimuli(nirs: h5py.Group, job: Job, events: list[Event]) -> None:
    rows: dict[str, list[tuple[float, float, float]]] = {}
    values = {(row["time"], row["label"]): row["value"] for row in job.session.log(STIMULI_LOG)}
    for event in events:
        value = abs(values.get((event.onset, event.label), 1.0))
        value = -value if {REJECTED, BAD_FLAG} & set(event.flags) else value  # as Homer has it
        rows.setdefault(event.label, []).append((event.onset, event.duration, value))
    # The official SNIRF library fails on any text but ASCII.
    names = dict(zip(distinct(map(ascii_text, rows)), rows, strict=True))
    for number, (name, label) in enumerate(names.items(), start=1):
        nirs[f"stim{number}/name"] = name
        nirs[f"stim{number}/data"] = np.array(rows[label], np.float64)
    if changed := {name: label for name, label in names.items() if name != label}:
        nirs["metaDataTags/StimulusLabels"] = json.dumps(changed)
        name, label = next(iter(changed.items()))
        job.note(f"SNIRF holds ASCII only, so labels such as '{label}' read '{name}' there.")


def _auxiliaries(job: Job) -> list[Auxiliary]:
    side = job.side
    found = [
        Auxiliary(name, "m/s^2" if stream.kind == "accel" else ascii_text(stream.unit), stream)
        for stream in side
        for name in channel_names(stream, side)
    ]
    names = distinct(ascii_text(auxiliary.name) for auxiliary in found)
    return [replace(auxiliary, name=name) for auxiliary, name in zip(found, names, strict=True)]


def _write_auxiliaries(nirs: h5py.Group, job: Job, auxiliaries: list[Auxiliary]) -> None:
    """Each has its own times, so lost samples are left out and spoil none of the light."""
    for stream in job.side:
        groups = []
        for number, auxiliary in enumerate(auxiliaries, start=1):
            if auxiliary.stream is stream:
                groups.append(group := nirs.create_group(f"aux{number}"))
                group["name"] = auxiliary.name
                if auxiliary.unit:
                    group["dataUnit"] = auxiliary.unit
                for name, tail in [("dataTimeSeries", (1,)), ("time", ())]:
                    chunks = (_AUX_CHUNK_ROWS, *tail)
                    group.create_dataset(
                        name, (0, *tail), "f8", maxshape=(None, *tail), chunks=chunks
                    )
        table = SignalTable(job, stream.name, [stream])
        factor = STANDARD_GRAVITY if stream.kind == "accel" else 1.0
        for start, values, valid in table.blocks():
            for group, column, measured in zip(groups, values.T, valid.T, strict=True):
                _append(group["dataTimeSeries"], column[measured, None] * factor)
                _append(group["time"], (start + np.flatnonzero(measured)) / table.rate)


def _append(dataset: h5py.Dataset, rows: Floats) -> None:
    start = len(dataset)
    dataset.resize(start + len(rows), axis=0)
    dataset[start:] = rows
