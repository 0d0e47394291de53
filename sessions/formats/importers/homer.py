"""Reads Homer's .nirs files."""

from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.channels import gather, read_column
from hybridctl.sessions.formats.importers.matlab import read_variables
from hybridctl.sessions.formats.importers.optical import (
    Measurement,
    optical_streams,
    optode_positions,
    wavelength_name,
)
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import rising
from hybridctl.sessions.storage.layout import Contents


def read_homer(source: SourceFile) -> Contents:
    file = read_variables(source, ["d", "t", "s", "SD", "ml", "aux", "CondNames"])
    if missing := {"d", "t", "SD"} - file.keys():
        raise InputError(
            f"{source.path} is a MATLAB file but not a Homer recording: it lacks "
            f"{', '.join(sorted(missing))}. Check the name."
        )
    layout, time = file["SD"], rising(source, np.ravel(file["t"]))
    sources, detectors = (np.asarray(layout.get(key, ()), float) for key in ("SrcPos", "DetPos"))
    unit = layout.get("SpatialUnit")
    optodes = optode_positions(source, sources, detectors, unit if isinstance(unit, str) else "")
    wavelengths = np.ravel(layout["Lambda"])
    table = np.atleast_2d(layout.get("MeasList", file.get("ml"))).astype(int).tolist()
    measurements = [
        Measurement(row[0], row[1], "nirs", wavelength_name(source, wavelengths, row[3]))
        for row in table
    ]
    streams = optical_streams(source, np.asarray(file["d"]), time, measurements, optodes)
    auxiliaries = [
        read_column(values, label=f"aux{place}")
        for place, values in enumerate(_by_time(source, file, "aux", time).T, start=1)
        if values.any()
    ]
    streams += gather(source, auxiliaries, time, streams[0].info.rate)
    events = _events(_by_time(source, file, "s", time), file.get("CondNames", ()), time)
    return Contents(source.header("", None), streams, events)


def _by_time(source: SourceFile, file: dict[str, Any], name: str, time: Floats) -> Floats:
    """A variable as (samples, columns), with no columns if it is absent."""
    values = np.asarray(file.get(name, ()), np.float64)
    if values.size and values.shape[:1] != time.shape:
        raise source.damaged(f"its variables '{name}' and 't' differ in length")
    return values.reshape(len(time), values.size // len(time))


def _events(stimuli: Floats, names: Any, time: Floats) -> list[Event]:
    """A run of marks is one event that lasts. Homer negates the marks that its user rejected."""
    labels = [str(name) for name in np.ravel(names)]
    events = []
    for column, marks in enumerate(stimuli.T):
        label = labels[column] if column < len(labels) else str(column + 1)
        edges = np.flatnonzero(np.diff(np.abs(marks) > 0, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            onset, flags = float(time[start]), ("rejected",) if marks[start] < 0 else ()
            events.append(Event(onset, float(time[stop - 1]) - onset, label, "trial", flags))
    return events
