"""Reads SNIRF, with the liberties that vendors take."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Rows, StreamData, distinct
from hybridctl.devices.base.units import SECONDS, is_stated
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.conventions import LOCAL_START_TAG, SIMULATED, SOFTWARE
from hybridctl.sessions.formats.head_points import Point
from hybridctl.sessions.formats.importers.channels import Column, gather, read_column
from hybridctl.sessions.formats.importers.hdf5_values import Values, numbered, shape_of
from hybridctl.sessions.formats.importers.optical import (
    Measurement,
    in_metres,
    length_unit,
    optical_streams,
    optode_positions,
    wavelength_name,
    wrong_shape,
)
from hybridctl.sessions.formats.importers.pieces import columns_of, mapped
from hybridctl.sessions.formats.importers.privacy import subject_from
from hybridctl.sessions.formats.importers.sense import span_of
from hybridctl.sessions.formats.importers.snirf_stimuli import stimulus_events
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import rising, steadied, true_rate
from hybridctl.sessions.storage.hdf5 import open_hdf5
from hybridctl.sessions.storage.layout import Contents, Header

_LIGHT, _MOMENTS, _PROCESSED = 1, 301, 99999  # SNIRF's data types
_INDICES = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType", "dataTypeIndex")
_LABELS = ("dataTypeLabel", "dataUnit")
_HAEMOGLOBIN = {"hbo": "HbO", "hbo2": "HbO", "o2hb": "HbO", "hbr": "HbR", "hhb": "HbR"}
_LONGEST_DELAY_S = 5.0
_USUAL_HZ = (0.3, 300.0)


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
        blocks = [
            (block, [self._measurement(entry) for entry in self._entries(block)])
            for block in numbered(self._nirs, "data")
        ]
        optodes = self._optodes([entry for _, entries in blocks for entry in entries])
        is_template = self._source.exported and self._tag("OptodePositions") == "template"
        streams = []
        for block, measurements in blocks:
            if shape_of(block, "dataTimeSeries") and measurements:
                data, time = self._samples(block, len(measurements))
                frame = "template" if is_template else "file"
                streams += optical_streams(self._source, data, time, measurements, optodes, frame)
        if not streams:
            raise self._source.damaged("it has no block of data with a list of channels")
        if self._source.exported and self._tag("OptodePositions") == "schematic":
            self._source.note("Its optode positions are a diagram: only their distances are true.")
        events = self._events(span_of(*streams))
        return Contents(self._header(), streams + self._auxiliaries(streams[0]), events)

    def _samples(self, block: h5py.Group, channels: int) -> tuple[Rows, Floats]:
        shape = shape_of(block, "dataTimeSeries")
        samples = math.prod(shape) // channels
        data = self._values.table(block, "dataTimeSeries", samples, channels)
        time = self._stamps(block, samples)
        if data is None or len(time) != samples:
            raise wrong_shape(self._source, len(time), channels, shape)
        if (offsets := np.ravel(self._values.numbers(block, "dataOffset"))).size:
            data = mapped(data, lambda rows: rows + offsets)
        step = float(np.ptp(time)) / max(1, samples - 1)
        usual = [
            u for u in ("s", "ms") if _USUAL_HZ[0] * step <= 1 / SECONDS[u] <= _USUAL_HZ[1] * step
        ]
        if usual and not 0.05 < 1 / (step * self._second) < 1000 and not self._source.choices.rate:
            self._source.note(
                f"In its own time unit it would run at {1 / (step * self._second):.3g} Hz, so its "
                f"times were read in {usual[0]}. If that is wrong, add --rate HZ."
            )
            self._second = SECONDS[usual[0]]
        return data, steadied(self._source, rising(self._source, time * self._second))

    def _tag(self, name: str) -> str:
        return self._values.text(self._nirs["metaDataTags"], name)

    def _header(self) -> Header:
        start = None
        with suppress(ValueError):  # often "unknown"
            clock = re.sub(r"^(\d):", r"0\1:", self._tag("MeasurementTime"))
            start = datetime.fromisoformat(f"{self._tag('MeasurementDate')[:10]}T{clock}")
        if self._source.exported and (local := self._tag(LOCAL_START_TAG)):
            start = datetime.fromisoformat(local)
        subject = subject_from(self._source, self._tag("SubjectID"), is_code=True)
        simulated = self._source.exported and self._tag("DataOrigin") == SIMULATED
        return self._source.header(subject, start, simulated)

    def _optodes(self, measurements: list[Measurement]) -> dict[str, Point]:
        for form in ("Pos3D", "Pos2D", "Pos"):  # the last is from before version 1.0
            sources = self._values.numbers(self._probe, f"source{form}")
            detectors = self._values.numbers(self._probe, f"detector{form}")
            if sources.any() or detectors.any():  # Homer fills absent positions with zeros
                break
        places = optode_positions(self._source, sources, detectors)
        unit_m = length_unit(self._source, self._tag("LengthUnit"), places, measurements)
        if form == "Pos3D":
            self._source.points.landmarks = in_metres(self._landmarks(), unit_m)
            self._source.points.optode_system = self._values.text(self._probe, "coordinateSystem")
        if self._values.numbers(self._probe, "useLocalIndex").any():
            self._source.note(
                "It numbers its optodes within each module, so its pairs' names and distances may "
                "be wrong. Export it again with numbers for the whole probe."
            )
        return in_metres(places, unit_m)

    def _landmarks(self) -> dict[str, tuple[float, ...]]:
        """A fourth column, if there is one, gives each row's place among the labels."""
        rows = np.atleast_2d(self._values.numbers(self._probe, "landmarkPos3D"))
        labels = dict(enumerate(self._values.texts(self._probe, "landmarkLabels"), start=1))
        if rows.ndim != 2 or rows.shape[1] < 3:
            return {}
        is_indexed = rows.shape[1] > 3 and rows[:, 3].any()
        numbers = rows[:, 3].tolist() if is_indexed else range(1, len(rows) + 1)
        names = distinct(labels.get(n, f"Point{row}") for row, n in enumerate(numbers, start=1))
        places = zip(names, rows[:, :3].tolist(), strict=True)
        return {name: tuple(place) for name, place in places if np.isfinite(place).all()}

    def _stamps(self, group: h5py.Group, samples: int) -> Floats:
        """In the file's time unit."""
        time: Floats = np.ravel(self._values.numbers(group, "time")).astype(np.float64)
        if len(time) == 2 and samples != 2:  # the start and the step
            time = time[0] + time[1] * np.arange(samples)
        return time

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

    def _events(self, span: tuple[float, float]) -> list[Event]:
        labels = json.loads((self._source.exported and self._tag("StimulusLabels")) or "{}")
        tables = [
            (str(labels.get(name, name)), self._values.numbers(group, "data"))
            for group in numbered(self._nirs, "stim")
            for name in [self._values.text(group, "name")]
        ]
        return list(stimulus_events(self._source, tables, span, self._second))

    def _auxiliaries(self, main: StreamData) -> list[StreamData]:
        by_time: list[tuple[Floats, list[Column]]] = []
        for group in numbered(self._nirs, "aux"):
            name, shape = (
                self._values.text(group, "name") or "aux",
                shape_of(group, "dataTimeSeries"),
            )
            if (size := math.prod(shape)) < 2:
                continue
            samples = size if shape[0] == 1 else shape[0]
            data = self._values.table(group, "dataTimeSeries", samples, size // samples)
            time = self._auxiliary_time(group, samples, main)
            if data is None or time is None:  # no reason to lose the light
                self._source.note(f"Its auxiliary channel '{name}' has bad times, and is left out.")
                continue
            if not (same := [own for other, own in by_time if np.array_equal(other, time)]):
                by_time.append((time, []))
            columns, unit = (same or [by_time[-1][1]])[0], self._values.text(group, "dataUnit")
            for place, values in enumerate(columns_of(data), start=1):
                label = name if size == samples else f"{name}_{place}"
                columns.append(read_column(values, label=label, unit=unit, type="aux"))
        return [
            stream
            for time, columns in by_time
            for stream in gather(self._source, columns, time, true_rate(self._source, time))
        ]

    def _auxiliary_time(self, group: h5py.Group, samples: int, main: StreamData) -> Floats | None:
        if "time" not in group:
            return np.asarray(main.time) if len(main.time) == samples else None
        stamps, second = self._stamps(group, samples), self._second
        if len(stamps) != samples:
            return None
        first, last = span_of(main)
        for other in {1.0, 1e-3} - {second}:
            if 0.5 < np.ptp(stamps) * other / (last - first) < 2:
                second = other
                self._source.note(
                    "Its auxiliary channels are not in its time unit. They were read in the one "
                    "in which they last as long as the light."
                )
        # This ties the whole file to the wall clock, and moves nothing. A few seconds are no time
        # of day, though, and can only mean that the channel started that much later.
        offset = np.nan_to_num(np.ravel(self._values.numbers(group, "timeOffset"))[:1]).sum()
        if not abs(delay_s := float(offset) * second) < _LONGEST_DELAY_S:
            delay_s = 0.0
        elif delay_s:
            self._source.note(f"Its auxiliary data were moved by their timeOffset, {delay_s:g} s.")
        try:
            return steadied(self._source, rising(self._source, stamps * second + delay_s))
        except InputError:
            return None
