"""The tables and JSON files that describe one run in a BIDS dataset."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.processing.haemoglobin import SHORT_MM
from hybridctl.processing.version import __version__
from hybridctl.sessions.formats.conventions import PADDING, SOFTWARE
from hybridctl.sessions.formats.exporters import edf, snirf
from hybridctl.sessions.formats.exporters.files import MISSING, cell
from hybridctl.sessions.formats.exporters.impedances import impedances
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.exporters.probe import POSITIONS, Probe
from hybridctl.sessions.formats.exporters.table import SignalTable
from hybridctl.sessions.formats.head_points import FIDUCIALS

TsvRows = list[Sequence[object]]  # the header comes first
Sidecars = dict[str, TsvRows | dict[str, Any]]  # by the end of the file's name

EEG_FRAME = {
    "EEGCoordinateSystem": "Other",
    "EEGCoordinateUnits": "m",
    "EEGCoordinateSystemDescription": "No positions were measured. Names are 10-5 sites.",
}
NIRS_FRAME = {
    "NIRSCoordinateSystem": "Other",
    "NIRSCoordinateUnits": "m",
    "NIRSCoordinateSystemDescription": "No position is known to have been measured. Each run's "
    "NIRSPlacementScheme says where its template positions come from.",
}

_OPTICAL_TYPES = {"nirs": "NIRSCWAMPLITUDE", "od": "NIRSCWOPTICALDENSITY"}
_MOTION = re.compile(r"(gyr|mag)(?:.*?(?P<axis>[xyz])[\d_ -]*|\D*(?P<number>[123]))", re.I)
_EVENT_COLUMNS = {
    "trial_type": {"Description": "The label. BAD_ marks filled gaps and spoiled trials."},
    "sample": {"Description": "The nearest sample to the onset, counted from 0."},
    "kind": {"Description": "trial, cue, marker, trigger, or system for the software's own notes."},
    "flags": {"Description": "What spoiled a trial, separated by commas."},
}


def eeg_sidecars(job: Job, written: edf.EdfContents, task: str) -> Sidecars:
    table = written.table
    types = ["MISC" if c.kind in ("accel", "aux") else c.kind.upper() for c in table.channels]
    channels: TsvRows = [("name", "type", "units", "status", "status_description")]
    channels += [
        (channel.name, kind, unit, fault and "bad", fault)
        for channel, kind, unit, fault in zip(
            table.channels, types, written.units, table.faults, strict=True
        )
    ]
    files: Sidecars = {}
    if kohm := _first_impedances(job):
        measured = ["impedance", *(kohm.get(channel.name) for channel in table.channels)]
        channels = [(*row, value) for row, value in zip(channels, measured, strict=True)]
        files["channels.json"] = {
            "impedance": {"Description": "At the run's start.", "Units": "kOhm"}
        }
    counts = Counter(types)
    description = _description(job, table, written.rows, task) | {
        "EEGReference": job.setup("reference") or MISSING,
        "EEGGround": job.setup("ground") or MISSING,
        "PowerLineFrequency": job.setup("mains_hz") or MISSING,
        "SoftwareFilters": MISSING,
        "RecordingType": "continuous",
        **{f"{kind}ChannelCount": counts[kind] for kind in ("EEG", "ECG", "EMG", "EOG", "MISC")},
    }
    files |= {"eeg.json": description, "channels.tsv": channels}
    return files | _events(table, written.events)


def _first_impedances(job: Job) -> dict[str, float]:
    return {r.electrode: r.kohm for r in reversed(impedances(job.session)) if r.kohm is not None}


def electrode_rows(job: Job, table: SignalTable) -> list[dict[str, str]]:
    """Empty if nothing is known of them. BIDS has no place here for a template's positions."""
    kohm, places = _first_impedances(job), job.points.electrodes
    return [
        {"name": cell(channel.name)}
        | dict(zip("xyz", map(cell, places.get(channel.name, (None,) * 3)), strict=True))
        | {"impedance": cell(kohm.get(channel.name))}
        for channel in table.channels
        if (kohm or places) and (channel.kind == "eeg" or channel.name in kohm)
    ]


def eeg_frame(job: Job) -> dict[str, Any]:
    points = job.points
    if not points.electrodes:
        return EEG_FRAME
    frame: dict[str, Any] = EEG_FRAME | {
        "EEGCoordinateSystem": "CapTrak",
        "EEGCoordinateSystemDescription": POSITIONS["file"],
    }
    if len(points.fiducials) == len(FIDUCIALS):
        frame["AnatomicalLandmarkCoordinates"] = {
            name[:3].upper(): place for name, place in points.fiducials.items()
        }
        frame["AnatomicalLandmarkCoordinateSystem"] = "CapTrak"
        frame["AnatomicalLandmarkCoordinateUnits"] = "m"
    return frame


def _motion(auxiliary: snirf.Auxiliary) -> tuple[str, str | None]:
    """Its type, and its axis if it is a motion sensor's."""
    if auxiliary.stream.kind == "accel":
        return "ACCEL", auxiliary.name[6].lower()
    if found := _MOTION.fullmatch(auxiliary.name):
        axis = found["axis"].lower() if found["axis"] else "xyz"[int(found["number"]) - 1]
        return ("GYRO" if found[1].lower() == "gyr" else "MAGN"), axis
    return "MISC", None


def nirs_sidecars(job: Job, written: snirf.SnirfContents, task: str) -> Sidecars:
    table, probe = written.table, written.probe
    channels: TsvRows = [
        (
            *("name", "type", "source", "detector", "wavelength_nominal", "units"),
            *("sampling_frequency", "component", "short_channel", "status", "status_description"),
        )
    ]
    for channel, own, fault in zip(probe.channels, table.channels, table.faults, strict=True):
        kind = _OPTICAL_TYPES.get(own.kind) or f"NIRSCW{channel.quantity.upper()}"
        status = fault and "bad", fault
        place = *channel.ends, channel.wavelength
        short = str(channel.distance_mm < SHORT_MM).lower() if channel.distance_mm > 0 else None
        channels.append(
            (channel.name, kind, *place, written.unit, table.rate, None, short, *status)
        )
    axes: Counter[str] = Counter()
    for auxiliary in written.auxiliaries:
        kind, component = _motion(auxiliary)
        sampling = auxiliary.unit, auxiliary.stream.rate, component
        channels.append((auxiliary.name, kind, None, None, None, *sampling, None, None, None))
        axes[kind] += 1
    description = _description(job, table, table.rows, task) | {
        "NIRSChannelCount": len(probe.channels),
        "NIRSSourceOptodeCount": sum(name[0] == "S" for name in probe.optodes),
        "NIRSDetectorOptodeCount": sum(name[0] == "D" for name in probe.optodes),
        "ShortChannelCount": sum(channel.distance_mm < SHORT_MM for channel in probe.channels),
        **{f"{kind}ChannelCount": axes[kind] for kind in ("ACCEL", "GYRO", "MAGN")},
        "NIRSPlacementScheme": POSITIONS[probe.origin],
    }
    files: Sidecars = {"nirs.json": description, "channels.tsv": channels}
    return files | _events(table, written.events)


def optode_rows(probe: Probe) -> TsvRows:
    """No position is known to have been measured, so all go in the template's columns."""
    rows: TsvRows = [("name", "type", "x", "y", "z", "template_x", "template_y", "template_z")]
    for name in sorted(probe.optodes, key=lambda name: (name[0] != "S", int(name[1:]))):
        place = [round(value, 7) for value in probe.optodes[name].tolist()]
        rows.append((name, "source" if name[0] == "S" else "detector", None, None, None, *place))
    return rows


def _description(job: Job, table: SignalTable, rows: int, task: str) -> dict[str, Any]:
    return {
        "TaskName": task,
        "TaskDescription": None if job.anonymise else job.detail("protocol", "description") or None,
        "SamplingFrequency": table.rate,
        "RecordingDuration": rows / table.rate,
        "SoftwareVersions": f"{SOFTWARE} {__version__}",
        "Simulated": job.session.simulated,
    }


def _events(table: SignalTable, events: list[Event]) -> Sidecars:
    """The mark of padding stays in the signals' file alone: MNE-BIDS would read it from both."""
    rows: TsvRows = [("onset", "duration", *_EVENT_COLUMNS)]
    rows += [
        (e.onset, e.duration, e.label, round(e.onset * table.rate), e.kind, ",".join(e.flags))
        for e in events
        if e.label != PADDING
    ]
    return {"events.tsv": rows, "events.json": dict(_EVENT_COLUMNS)}
