"""Reads Homer's .nirs files."""

from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Bools, Floats, Ints
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.channels import gather, read_column
from hybridctl.sessions.formats.importers.matlab import read_variables
from hybridctl.sessions.formats.importers.optical import (
    Measurement,
    in_metres,
    length_unit,
    optical_streams,
    optode_positions,
    wavelength_name,
    wrong_shape,
)
from hybridctl.sessions.formats.importers.source import SourceFile, stimulus
from hybridctl.sessions.formats.importers.timing import rising
from hybridctl.sessions.storage.layout import Contents

_EXCLUDED = "BAD_excluded"  # by hand, in Homer


def read_homer(source: SourceFile) -> Contents:
    file = read_variables(source, ["d", "t", "s", "SD", "ml", "aux", "CondNames", "tIncMan"])
    if missing := {"d", "t", "SD"} - file.keys():
        raise InputError(
            f"{source.path} is a MATLAB file but not a Homer recording: it lacks "
            f"{', '.join(sorted(missing))}. Check the name."
        )
    layout, time = file["SD"], rising(source, np.ravel(file["t"]))
    sources, detectors = (np.asarray(layout.get(key, ()), float) for key in ("SrcPos", "DetPos"))
    wavelengths = np.ravel(layout["Lambda"])
    table = np.atleast_2d(layout.get("MeasList", file.get("ml"))).astype(int).tolist()
    measurements = [
        Measurement(row[0], row[1], "nirs", wavelength_name(source, wavelengths, row[3]))
        for row in table
    ]
    places, unit = optode_positions(source, sources, detectors), layout.get("SpatialUnit")
    unit_m = length_unit(source, unit if isinstance(unit, str) else "", places, measurements)
    data, shape = np.asarray(file["d"]), (len(time), len(measurements))
    if data.shape not in (shape, shape[::-1]) and (data.ndim, data.size) != (1, len(time)):
        raise wrong_shape(source, *shape, data.shape)
    data = (data if len(data) == len(time) else data.T).reshape(shape)
    streams = optical_streams(source, data, time, measurements, in_metres(places, unit_m))
    for active in (np.ravel(layout.get(key, ())) for key in ("MeasListAct", "MeasListActMan")):
        off = (m for m, is_on in zip(measurements, active, strict=False) if not is_on)
        source.bad_channels += [f"S{m.source}-D{m.detector} {m.quantity}" for m in off]
    auxiliaries = [
        read_column(values, label=f"aux{place}")
        for place, values in enumerate(_by_time(source, file, "aux", time).T, start=1)
        if values.any()
    ]
    streams += gather(source, auxiliaries, time, streams[0].info.rate)
    events = _events(source, _by_time(source, file, "s", time), file.get("CondNames", ()), time)
    if len(included := np.ravel(file.get("tIncMan", ()))) == len(time):
        period = 1 / streams[0].info.rate
        events += [
            Event(float(time[a]), float(time[b - 1] - time[a]) + period, _EXCLUDED, "system")
            for a, b in _runs(included == 0)
        ]
    return Contents(source.header("", None), streams, events)


def _by_time(source: SourceFile, file: dict[str, Any], name: str, time: Floats) -> Floats:
    """A variable as (samples, columns), with no columns if it is absent."""
    values = np.asarray(file.get(name, ()), np.float64)
    if values.size and values.shape[:1] != time.shape:
        raise source.damaged(f"its variables '{name}' and 't' differ in length")
    return values.reshape(len(time), values.size // len(time))


def _runs(marked: Bools) -> Ints:
    """Shape (runs, 2): the first and the end row of each."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _events(source: SourceFile, stimuli: Floats, names: Any, time: Floats) -> list[Event]:
    """A run of marks is one event that lasts. A column is one condition, unless it holds codes."""
    labels = [str(name) for name in np.ravel(names)]
    events = []
    for column, marks in enumerate(np.nan_to_num(stimuli.T)):
        label = labels[column] if column < len(labels) else str(column + 1)
        codes = np.unique(marks[marks > 0])
        if len(codes) < 2 or (codes % 1).any():
            conditions = {label: (marks != 0, 1.0)}
        else:
            source.note(f"Its condition '{label}' holds several codes, which became the labels.")
            prefix = "" if stimuli.any(axis=0).sum() == 1 else f"{label}/"
            sizes = np.unique(np.abs(marks[marks != 0]))
            conditions = {f"{prefix}{code:g}": (np.abs(marks) == code, code) for code in sizes}
        for name, (marked, size) in conditions.items():
            for start, stop in _runs(marked):
                onset, value = float(time[start]), float(marks[start] / size)
                # Homer 2 tells by -1 and -2 who rejected a mark.
                value = -1.0 if value < 0 else value
                events.append(stimulus(onset, float(time[stop - 1]) - onset, name, value))
    return events
