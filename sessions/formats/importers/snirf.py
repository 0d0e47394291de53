"""Reads SNIRF, with the liberties that vendors take."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.base.units import SECONDS, is_stated
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.conventions import SIMULATED, SOFTWARE
from hybridctl.sessions.formats.importers.channels import Column, gather, read_column
from hybridctl.sessions.formats.importers.hdf5_values import Values, numbered
from hybridctl.sessions.formats.importers.optical import (
    Measurement,
    Optodes,
    optical_streams,
    optode_positions,
    wavelength_name,
)
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import rising, steadied, true_rate
from hybridctl.sessions.storage.hdf5 import open_hdf5
from hybridctl.sessions.storage.layout import Contents, Header

_LIGHT, _MOMENTS, _PROCESSED = 1, 301, 99999  # SNIRF's data types
_INDICES = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType", "dataTypeIndex")
_LABELS = ("dataTypeLabel", "dataUnit")
_HAEMOGLOBIN = {"hbo": "HbO", "hbo2": "HbO", "o2hb": "HbO", "hbr": "HbR", "hhb": "HbR"}


def read_snirf(source: SourceFile) -> Contents:
    with open_hdf5(source.path, "a SNIRF file", "Check the name.") as file:
        recordings = numbered(file, "nirs")
        if not recordings:
            raise InputError(
                f"{source.path} is HDF5 but not SNIRF: it has no /nirs group. If it is a "
                "session, it needs no import."
            )
        if len(recordings) > 1:
            source.note(f"It holds {len(recordings)} recordings. Only the first was imported.")
        return _Reader(source, recordings[0]).contents()


class _Reader:
    def __init__(self, source: SourceFile, nirs: h5py.Group) -> None:
        if missing := [name for name in ("metaDataTags", "probe") if name not in nirs]:
            raise source.damaged(f"it lacks /nirs/{missing[0]}")
        self._source, self._nirs, self._probe = source, nirs, nirs["probe"]
        self._values = Values(source)
        self._wavelengths = np.ravel(self._values.numbers(self._probe, "wavelengths"))
        if len(self._wavelengths) > 1 and np.isfinite(self._wavelengths).all():
            source.facts["wavelengths_nm"] = self._wavelengths.tolist()
        source.exported = self._tag("Software").startswith(SOFTWARE)
        unit = self._tag("TimeUnit")
        if is_stated(unit) and unit.lower() not in SECONDS:
            raise source.damaged(f"its time unit '{unit}' is none of s, ms and us")
        self._second = SECONDS.get(unit.lower(), 1.0)  # SNIRF's default is the second

    def contents(self) -> Contents:
        optodes = self._optodes()
        is_template = self._source.exported and self._tag("OptodePositions") == "template"
        streams = []
        for block in numbered(self._nirs, "data"):
            data = self._values.numbers(block, "dataTimeSeries")
            measurements = [self._measurement(entry) for entry in self._entries(block)]
            if not data.size or not measurements:
                continue
            if (offsets := np.ravel(self._values.numbers(block, "dataOffset"))).size:
                data = data + offsets
            time = self._time(block, data.size // len(measurements))
            frame = "template" if is_template else "file"
            streams += optical_streams(self._source, data, time, measurements, optodes, frame)
        if not streams:
            raise self._source.damaged("it has no block of data with a list of channels")
        if self._source.exported and self._tag("OptodePositions") == "schematic":
            self._source.note("Its optode positions are a diagram: only their distances are true.")
        time = np.asarray(streams[0].time)
        events = list(self._events(float(time[0]), float(time[-1])))
        return Contents(self._header(), streams + self._auxiliaries(streams[0]), events)

    def _tag(self, name: str) -> str:
        return self._values.text(self._nirs["metaDataTags"], name)

    def _header(self) -> Header:
        start = None
        with suppress(ValueError):  # often "unknown"
            clock = re.sub(r"^(\d):", r"0\1:", self._tag("MeasurementTime"))
            start = datetime.fromisoformat(f"{self._tag('MeasurementDate')[:10]}T{clock}")
        subject = self._tag("SubjectID")
        simulated = self._source.exported and self._tag("DataOrigin") == SIMULATED
        return self._source.header(subject if is_stated(subject) else "", start, simulated)

    def _optodes(self) -> Optodes:
        for form in ("Pos3D", "Pos2D", "Pos"):  # the last is from before version 1.0
            sources = self._values.numbers(self._probe, f"source{form}")
            detectors = self._values.numbers(self._probe, f"detector{form}")
            if sources.any() or detectors.any():  # Homer fills absent positions with zeros
                break
        return optode_positions(self._source, sources, detectors, self._tag("LengthUnit"))

    def _time(self, group: h5py.Group, samples: int) -> Floats:
        time: Floats = np.ravel(self._values.numbers(group, "time")).astype(np.float64)
        if len(time) == 2 and samples != 2:  # the start and the step
            time = time[0] + time[1] * np.arange(samples)
        return steadied(self._source, rising(self._source, time * self._second))

    def _entries(self, block: h5py.Group) -> Iterator[dict[str, Any]]:
        """A group for each channel, or since version 1.2 one group of arrays for all."""
        for group in numbered(block, "measurementList") or numbered(block, "measurementLists"):
            fields = {key: np.ravel(self._values.numbers(group, key)).tolist() for key in _INDICES}
            fields |= {key: self._values.texts(group, key) for key in _LABELS}
            if not fields["sourceIndex"] or not fields["detectorIndex"]:
                raise self._source.damaged(f"{group.name} names no source or no detector")
            for row in range(len(fields["sourceIndex"])):
                yield {key: column[row] for key, column in fields.items() if row < len(column)}

    def _measurement(self, entry: dict[str, Any]) -> Measurement:
        pair, unit = (int(entry["sourceIndex"]), int(entry["detectorIndex"])), entry.get("dataUnit")
        data_type, label = int(entry.get("dataType", _LIGHT)), entry.get("dataTypeLabel", "")
        if label.lower() in _HAEMOGLOBIN:
            return Measurement(*pair, "hb", _HAEMOGLOBIN[label.lower()], unit or "")
        if data_type == _PROCESSED and label.lower() not in ("dod", "od", "raw"):
            self._source.note(f"Its '{label}' channels were kept as auxiliary data.")
            return Measurement(*pair, "aux", label, unit or "")
        colour = int(entry.get("wavelengthIndex", 0))
        nm = wavelength_name(self._source, self._wavelengths, colour)
        if label.lower() in ("dod", "od"):
            return Measurement(*pair, "od", nm)
        index = int(entry.get("dataTypeIndex", 1))
        if data_type in (_LIGHT, _PROCESSED) or (data_type == _MOMENTS and self._is_count(index)):
            return Measurement(*pair, "nirs", nm, unit or "")
        self._source.note(f"Its channels of data type {data_type} were kept as auxiliary data.")
        return Measurement(*pair, "aux", f"{nm} type {data_type}.{index}", unit or "")

    def _is_count(self, index: int) -> bool:
        """The zeroth moment of the photons' flight times is their number, which is the light."""
        orders = np.ravel(self._values.numbers(self._probe, "momentOrders"))
        return 1 <= index <= len(orders) and bool(orders[index - 1] == 0)

    def _events(self, first_s: float, last_s: float) -> Iterator[Event]:
        tables = []
        for group in numbered(self._nirs, "stim"):
            table: Floats = np.atleast_2d(self._values.numbers(group, "data")).astype(np.float64)
            if table.size:
                tables.append((self._values.text(group, "name"), _onsets_and_durations(table)))
        # The specification wants onsets in the file's time unit; some write seconds regardless.
        latest = max((np.nan_to_num(table[:, 0]).max() for _, table in tables), default=0.0)
        second = self._second
        if second != 1 and first_s < latest <= last_s and latest * second < first_s + 1:
            self._source.note("Its stimuli were read in seconds: in its time unit all fall in 1 s.")
            second = 1.0
        labels = json.loads((self._source.exported and self._tag("StimulusLabels")) or "{}")
        for name, table in tables:
            for onset, duration in (table * second).tolist():
                yield Event(onset, duration, str(labels.get(name, name)), "trial")

    def _auxiliaries(self, main: StreamData) -> list[StreamData]:
        by_time: dict[bytes, tuple[Floats, list[Column]]] = {}
        for group in numbered(self._nirs, "aux"):
            data = self._values.numbers(group, "dataTimeSeries")
            name = self._values.text(group, "name") or "aux"
            if data.size < 2:
                continue
            data = data.reshape(-1, 1) if data.ndim < 2 or len(data) == 1 else data
            try:
                time = self._time(group, len(data)) if "time" in group else np.asarray(main.time)
                if len(time) != len(data):
                    raise self._source.damaged("its times and samples differ in number")
            except InputError:  # no reason to lose the light
                self._source.note(f"Its auxiliary channel '{name}' has bad times, and is left out.")
                continue
            offset = np.nan_to_num(np.ravel(self._values.numbers(group, "timeOffset"))[:1]).sum()
            time, unit = time + offset * self._second, self._values.text(group, "dataUnit")
            columns = by_time.setdefault(time.tobytes(), (time, []))[1]
            for place, values in enumerate(data.T, start=1):
                label = name if data.shape[1] == 1 else f"{name}_{place}"
                columns.append(read_column(values, label=label, unit=unit, type="aux"))
        return [
            stream
            for time, columns in by_time.values()
            for stream in gather(self._source, columns, time, true_rate(self._source, time))
        ]


def _onsets_and_durations(table: Floats) -> Floats:
    """Return (events, 2). Rows should be events, but some MATLAB code writes them as columns."""
    rows, columns = table.shape
    if rows == 3 and (columns < 3 or (columns > 3 and (table[2] == 1).all())):
        table = table.T
    return np.pad(table, ((0, 0), (0, 1)))[:, :2]
