"""Reads XDF, as LabRecorder writes it. pyxdf joins the clocks; the rest is as for live LSL."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyxdf

from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData, find_gaps
from hybridctl.devices.lsl.channels import counter_column, is_unnamed_light, stream_channels
from hybridctl.devices.lsl.header import LslHeader
from hybridctl.devices.lsl.markers import MARKER_TYPE, marker_events
from hybridctl.devices.timing.stamps import StampReader
from hybridctl.processing.arrays import Bools, Floats, Ints, Samples
from hybridctl.processing.haemoglobin import ASSUMED_DISTANCE_MM
from hybridctl.sessions.formats.importers.channels import (
    UNIT_OPTION,
    Column,
    gather,
    rename,
    trigger_events,
)
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import rising, true_rate
from hybridctl.sessions.formats.importers.xdf_chunks import checked_xdf
from hybridctl.sessions.formats.importers.xdf_restarts import Sender, joined
from hybridctl.sessions.storage.layout import Contents

_RATE_TOLERANCE = 0.01
_SPARSE = 0.5  # of the declared rate: markers are sent only when there is one
_ECHO_S = 0.005


class _Timing(NamedTuple):
    time: Floats  # (samples,)
    rate: float
    gaps: Ints  # (gaps, 2)
    estimated: Bools  # (gaps,)
    has_counter: bool


def read_xdf(source: SourceFile) -> Contents:
    data, headers = checked_xdf(source)
    with _refusing_errors(source):
        found, about = pyxdf.load_xdf(io.BytesIO(data), dejitter_timestamps=False)
    signals: list[tuple[LslHeader, Floats, Samples]] = []
    markers: list[list[Event]] = []
    for stream in found:
        header = headers[stream["info"]["stream_id"]]
        time, values = stream["time_stamps"], stream["time_series"]
        if not len(time):
            source.note(f"Its stream '{header.name}' has no samples.")
        elif _holds_markers(header, time):
            markers.append([replace(e, kind="trial") for e in marker_events(header, values, time)])
        else:
            signals.append((header, time, values))
    senders = []
    layouts = source.layout([header.name for header, _, _ in signals])
    for device, (signal, layout) in enumerate(zip(signals, layouts, strict=True)):
        own, triggers = _signals(source, layout, *signal)
        senders.append(Sender(signal[0].name, own))
        markers.insert(device, triggers)  # a trigger is better timed than its echo
    streams, start = joined(source, senders), None
    with suppress(ValueError, LookupError, TypeError):
        start = datetime.fromisoformat(about["info"]["datetime"][0])
    simulated = any(header.simulated for header in headers.values())
    return Contents(source.header("", start, simulated), streams, _without_echoes(source, markers))


@contextmanager
def _refusing_errors(source: SourceFile) -> Iterator[None]:
    """pyxdf only logs the damage that it skips."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if any(record.levelno >= logging.ERROR for record in records):
        source.cut_short("some of its chunks are damaged")


def _holds_markers(header: LslHeader, time: Floats) -> bool:
    if header.dtype == "string":
        return True
    if not MARKER_TYPE.search(header.type):
        return not header.rate and len(time) == 1
    return not header.rate or len(time) - 1 <= _SPARSE * header.rate * float(np.ptp(time))


def _without_echoes(source: SourceFile, streams: list[list[Event]]) -> list[Event]:
    """Labs often send each marker down two streams, which would double every trial."""
    kept: list[Event] = []
    for events in streams:
        heard = {(event.label, round(event.onset / _ECHO_S)) for event in kept}
        fresh = [
            event
            for event in events
            if not any((event.label, round(event.onset / _ECHO_S) + n) in heard for n in (-1, 0, 1))
        ]
        if echoes := len(events) - len(fresh):
            source.note(f"{echoes} markers came on two streams at once, and were kept once.")
        kept += fresh
    return kept


def _signals(
    source: SourceFile, layout: DeviceLayout, header: LslHeader, stamps: Floats, data: Samples
) -> tuple[list[StreamData], list[Event]]:
    if not any(fields.get("label") or fields.get("name") for fields in header.channels):
        labels = zip(header.channels, rename(source, [""] * len(header.channels)), strict=True)
        header = replace(header, channels=tuple(f | {"label": label} for f, label in labels))
    if unit := source.choices.unit:  # it comes before the unit that would be assumed
        stated = zip(
            header.channels, layout.read(header.name, header.channels, header.type), strict=True
        )
        fields = (f | {"unit": unit} if c.lacks_unit and c.takes(unit) else f for f, c in stated)
        header = replace(header, channels=tuple(fields))
    channels, notes = stream_channels(header, layout, UNIT_OPTION)
    if is_unnamed_light(header, channels):
        notes.append(
            "names no optodes or wavelengths, so it was kept as auxiliary data. If it is light, "
            "name them with --channels 'S1-D1 760,S1-D1 850,…'."
        )
    if any(channel.kind in ("nirs", "od") and not channel.distance_mm for channel in channels):
        notes.append(
            "lacks source–detector distances, so haemoglobin will be worked out as if they were "
            f"{ASSUMED_DISTANCE_MM:g} mm, for short pairs too."
        )
    if header.rate:
        timing = _regular(source, header, stamps, data, counter_column(channels), notes)
    else:  # its samples keep the stamps they were sent with, and its pauses are no losses
        order = np.argsort(stamps, kind="stable")
        time, data = rising(source, stamps[order]), data[order]
        none = np.zeros((0, 2), np.int64)
        timing = _Timing(time, true_rate(source, time), none, np.zeros(0, bool), False)
    for note in notes:
        source.note(f"Its stream '{header.name}' {note}")
    source.facts.setdefault("devices", []).append({"name": header.name, "type": header.type})

    columns, time = list(map(Column, channels, data.T)), timing.time - layout.offset_ms / 1000
    events = [
        event
        for column in columns
        if column.channel.kind == "trigger"
        for event in trigger_events(column.channel, column.data, time) or ()
    ]
    frame = layout.frame or header.frame
    streams = gather(source, columns, time, timing.rate, frame, timing.has_counter)
    return [replace(s, gaps=timing.gaps, gaps_estimated=timing.estimated) for s in streams], events


def _regular(
    source: SourceFile,
    header: LslHeader,
    stamps: Floats,
    data: Samples,
    counter: int | None,
    notes: list[str],
) -> _Timing:
    """The rate is the declared one, unless the times belie it."""
    reader = StampReader(header.rate, None if counter is None else 0)
    runs = reader.feed(data[:, [] if counter is None else [counter]], stamps) + reader.flush()
    notes += reader.notes()
    index = np.concatenate([run.index for run in runs])
    time = rising(source, np.concatenate([run.time for run in runs]))
    gaps = find_gaps(index, None)
    estimated = np.isin(index[gaps[:, 0]], [run.index[0] for run in runs if run.estimated])
    steps, rate = np.diff(time)[np.diff(index) == 1], header.rate
    if len(steps) and abs(1 / steps.mean() / rate - 1) > _RATE_TOLERANCE:
        rate = round(float(1 / steps.mean()), 6)
        notes.append(f"declares {header.rate:.4g} Hz, and ran at {rate:.4g} Hz.")
    return _Timing(time, rate, gaps, estimated, bool(reader.has_counter))
