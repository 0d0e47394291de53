"""Turns a session into MNE objects."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import missing_extra
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.processing.positions import position
from hybridctl.sessions.formats.conventions import SIDE_KINDS, SIMULATED, SOFTWARE
from hybridctl.sessions.formats.exporters.annotations import annotations
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.exporters.probe import (
    POSITIONS,
    Probe,
    probe_of,
    template_fiducials,
)
from hybridctl.sessions.formats.exporters.table import SignalTable
from hybridctl.sessions.formats.head_points import Point
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.session import Session

_TYPES = {"nirs": "fnirs_cw_amplitude", "od": "fnirs_od", "accel": "misc", "aux": "misc"}


def to_mne(session: Session) -> dict[str, Any]:
    """One `mne.io.RawArray` for each kind of stream, all starting at the session's time 0."""
    try:
        import mne
    except ImportError as error:
        raise missing_extra("Converting to MNE", "mne", "mne") from error
    kinds = [kind for kind in ("eeg", *OPTICAL_KINDS, *SIDE_KINDS) if streams_of(session, kind)]
    job = Job(session)
    with mne.use_log_level("error"):
        return {kind: _raw(mne, job, kind) for kind in kinds}


def _raw(mne: Any, job: Job, kind: str) -> Any:
    streams, job.notes = streams_of(job.session, kind), []
    table = SignalTable(job, kind, streams)
    names = [channel.name for channel in table.channels]
    types = [_TYPES.get(channel.kind, channel.kind) for channel in table.channels]
    probe = probe_of(streams) if kind in OPTICAL_KINDS else None
    if probe:
        names = [channel.name for channel in probe.channels]
        types = [name[-3:] for name in names] if kind == "hb" else types
    values = np.empty((len(names), table.rows))
    for start, block, _ in table.blocks():
        values[:, start : start + len(block)] = block.T

    raw = mne.io.RawArray(values, mne.create_info(names, table.rate, types))
    notes = [f"From {SOFTWARE}.", f"{SIMULATED}." if job.session.simulated else ""]
    if probe:
        _place_optodes(raw, probe)
        notes.append(f"Optodes: {POSITIONS[probe.origin]}")
    elif _place_electrodes(mne, raw, job.points.electrodes, job.points.fiducials):
        notes.append("Electrodes: positions as in the imported file.")
    elif _place_electrodes(mne, raw, _template(names), template_fiducials()):
        notes.append("Electrodes: template positions on a spherical head, not measured.")
    raw.info["description"] = " ".join(filter(None, notes + job.notes))
    raw.info["bads"] = [name for name, fault in zip(names, table.faults, strict=True) if fault]
    raw.info["line_freq"] = job.setup("mains_hz")
    if job.subject_id:
        raw.info["subject_info"] = {"his_id": job.subject_id}
    if job.start and job.start.tzinfo:  # MNE would take any other time for UTC
        raw.set_meas_date(job.start.astimezone(UTC))
    events = annotations(job, table)
    columns = ([getattr(event, key) for event in events] for key in ("onset", "duration", "label"))
    return raw.set_annotations(mne.Annotations(*columns))


def _template(names: list[str]) -> dict[str, Floats]:
    return {name: place for name in names if (place := position(name)) is not None}


def _place_electrodes(
    mne: Any, raw: Any, places: Mapping[str, Point | Floats], fiducials: dict[str, Point]
) -> bool:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    known = {name: places[name] for name, kind in kinds if kind == "eeg" and name in places}
    if known:
        landmarks = {name.lower(): place for name, place in fiducials.items()}
        montage = mne.channels.make_dig_montage(known, **landmarks, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore")
    return bool(known)


def _place_optodes(raw: Any, probe: Probe) -> None:
    """MNE keeps a channel's middle, source, detector and wavelength in its `loc`."""
    for own, channel in zip(raw.info["chs"], probe.channels, strict=True):
        source, detector = (probe.optodes[end] for end in channel.ends)
        own["loc"][:9] = np.concatenate([(source + detector) / 2, source, detector])
        own["loc"][9] = channel.wavelength or np.nan
