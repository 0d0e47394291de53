"""Reads XDF, as LabRecorder writes it. pyxdf joins the clocks and removes their jitter."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pyxdf

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.lsl.header import LslHeader
from hybridctl.devices.lsl.optical import OpticalReader
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.haemoglobin import ASSUMED_DISTANCE_MM
from hybridctl.sessions.formats.importers.channels import (
    Column,
    gather,
    identify,
    rename,
    with_unit,
)
from hybridctl.sessions.formats.importers.optical import Optodes, with_optodes
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import rising, trigger_events, true_rate
from hybridctl.sessions.formats.importers.xdf_chunks import checked_xdf
from hybridctl.sessions.storage.layout import Contents

_RATE_TOLERANCE = 0.01
_BREAK_SAMPLES = 10  # pyxdf's 500 would smear a dropout of seconds over the whole stream
_ECHO_S = 0.005
_MARKER_TYPE = re.compile(r"marker|event|trig|stim", re.IGNORECASE)


def read_xdf(source: SourceFile) -> Contents:
    data, headers = checked_xdf(source)
    with _refusing_errors(source):
        found, about = pyxdf.load_xdf(
            io.BytesIO(data), jitter_break_threshold_samples=_BREAK_SAMPLES
        )
        regular = (stream for stream in found if headers[stream["info"]["stream_id"]].rate)
        if any((np.diff(stream["time_stamps"]) < 0).any() for stream in regular):
            # Samples that were only late overlap the next ones when taken for a dropout.
            found, about = pyxdf.load_xdf(io.BytesIO(data))
    streams: list[StreamData] = []
    markers: list[list[Event]] = []
    for stream in found:
        header = headers[stream["info"]["stream_id"]]
        time, values = stream["time_stamps"], stream["time_series"]
        has_markers = not header.rate and (_MARKER_TYPE.search(header.type) or len(time) == 1)
        if not len(time):
            source.note(f"Its stream '{header.name}' has no samples.")
        elif header.dtype == "string" or has_markers:
            markers.append(_markers(time, values))
        else:
            signals, triggers = _signals(source, header, time, values)
            device = len({earlier.info.device for earlier in streams})
            streams += [replace(s, info=replace(s.info, device=device)) for s in signals]
            markers.append(triggers)
    start = None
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


def _markers(times: Floats, samples: Any) -> list[Event]:
    events = []
    for time, sample in zip(times.tolist(), samples, strict=True):
        words = (value if isinstance(value, str) else f"{value:.10g}" for value in sample)
        if label := ", ".join(filter(None, words)):
            events.append(Event(time, 0.0, label, "trial"))
    return events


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
    source: SourceFile, header: LslHeader, stamps: Floats, data: Samples
) -> tuple[list[StreamData], list[Event]]:
    if not header.rate:  # irregular samples keep the stamps they were sent with, in any order
        order = np.argsort(stamps, kind="stable")
        stamps, data = stamps[order], data[order]
    time = rising(source, stamps)
    rate = _rate(source, header, time)

    given = [fields.get("label") or fields.get("name") for fields in header.channels]
    labels = [label or f"ch{number}" for number, label in enumerate(given, start=1)]
    labels = labels if any(given) else rename(source, labels)
    optics = OpticalReader(header)
    optodes: Optodes = {}
    columns: list[Column] = []
    events: list[Event] = []
    for label, fields, values in zip(labels, header.channels, data.T, strict=True):
        hint, unit = fields.get("type") or header.type, fields.get("unit", "")
        if optical := optics.read(fields):
            distance = optical.distance_mm or np.nan
            column = Column(optical.name, optical.kind, unit, 1.0, values, distance_mm=distance)
            columns.append(with_unit(source, column))
            optodes |= optical.optodes
        elif _MARKER_TYPE.match(hint):
            events += trigger_events(values, time)
        else:
            columns.append(identify(source, label, unit, values, hint=hint))
    if "nirs" in header.type.lower() and all(column.kind == "aux" for column in columns):
        source.note(
            f"Its stream '{header.name}' names no optodes or wavelengths, so it was kept as "
            "auxiliary data. If it is light, name them with --channels 'S1-D1 760,S1-D1 850,…'."
        )
    if any(column.kind in ("nirs", "od") and np.isnan(column.distance_mm) for column in columns):
        source.note(
            f"Its stream '{header.name}' lacks source–detector distances, so haemoglobin will be "
            f"worked out as if they were {ASSUMED_DISTANCE_MM:g} mm, for short pairs too."
        )
    source.facts.setdefault("devices", []).append({"name": header.name, "type": header.type})
    frame = "template" if header.template_positions else "file"
    streams = with_optodes(gather(source, columns, time, rate), optodes, frame)
    if not header.rate:  # its pauses are no losses
        streams = [replace(stream, gaps=stream.gaps[:0]) for stream in streams]
    return streams, events


def _rate(source: SourceFile, header: LslHeader, time: Floats) -> float:
    """The declared rate, unless the times belie it."""
    rate = true_rate(source, time) if len(time) > 1 else header.rate
    if abs(rate - header.rate) <= _RATE_TOLERANCE * header.rate:
        return header.rate
    if header.rate:
        source.note(
            f"Its stream '{header.name}' declares {header.rate:.4g} Hz, and ran at {rate:.4g} Hz."
        )
    return rate
