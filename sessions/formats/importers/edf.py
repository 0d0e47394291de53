"""Reads EDF, EDF+, BDF and BDF+."""

import re
from collections import defaultdict
from itertools import accumulate

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats, Ints, Samples
from hybridctl.sessions.formats.importers.channels import (
    Column,
    gather,
    read_column,
    trigger_events,
)
from hybridctl.sessions.formats.importers.edf_header import EdfHeader, EdfSignal, read_header
from hybridctl.sessions.formats.importers.source import SourceFile, decode_text
from hybridctl.sessions.formats.importers.timing import rising
from hybridctl.sessions.storage.layout import Contents

_TIMING = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?")


def read_edf(source: SourceFile) -> Contents:
    with source.path.open("rb") as file:
        header = read_header(source, file)
        widths = [signal.samples * header.sample_bytes for signal in header.signals]
        records = np.fromfile(file, np.uint8, header.records * sum(widths))
    pieces = np.split(records.reshape(header.records, -1), list(accumulate(widths))[:-1], axis=1)
    signals = [(s, piece) for s, piece in zip(header.signals, pieces, strict=True) if s.samples]

    events, stamps = _annotations([piece for signal, piece in signals if signal.is_annotations])
    starts = _record_starts(source, header, stamps)

    times: dict[int, Floats] = {}
    by_samples: dict[int, list[Column]] = defaultdict(list)
    for signal, piece in signals:
        if signal.is_annotations:
            continue
        if signal.samples not in times:
            within = np.arange(signal.samples) * header.record_s / signal.samples
            times[signal.samples] = rising(source, np.add.outer(starts, within).ravel())
        codes = _codes(piece, header.sample_bytes)
        column, triggers = _column(signal, codes), None
        if column.channel.kind == "trigger":
            values = _trigger_codes(signal, codes, column, header)
            triggers = trigger_events(column.channel, values, times[signal.samples])
        if triggers is None:
            by_samples[signal.samples].append(column)
        else:
            events += triggers
    streams = [
        stream
        for samples, members in by_samples.items()
        for stream in gather(
            source,
            members,
            times[samples],
            round(samples / header.record_s, 12),
        )
    ]
    return Contents(header.session, streams, events)


def _codes(piece: Samples, sample_bytes: int) -> Ints:
    """Turn one signal's bytes (records, bytes) into its little-endian codes (samples,)."""
    if sample_bytes == 2:
        return np.ascontiguousarray(piece).view("<i2").ravel()
    wide = np.zeros((piece.size // 3, 4), np.uint8)
    wide[:, 1:] = piece.reshape(-1, 3)
    return np.asarray(wide.view("<i4").ravel() >> 8)


def _column(signal: EdfSignal, codes: Ints) -> Column:
    """Codes stay integers where a scale alone turns them into values."""
    described = {"label": signal.label or "unnamed", "unit": signal.unit}
    described["transducer"] = signal.transducer
    if abs(signal.offset) < 1e-6 * abs(signal.gain):
        return read_column(codes, signal.gain, **described)
    return read_column(codes * signal.gain + signal.offset, 1.0, **described)


def _trigger_codes(signal: EdfSignal, codes: Ints, column: Column, header: EdfHeader) -> Samples:
    """Some writers calibrate a trigger channel as if it held a signal."""
    values = codes * signal.gain + signal.offset
    is_biosemi = header.sample_bytes == 3 and column.channel.style == "status"
    if is_biosemi or np.abs(values - np.rint(values)).max() > max(0.1, abs(signal.gain)):
        return codes
    return np.asarray(np.rint(values))


def _annotations(channels: list[Samples]) -> tuple[list[Event], dict[int, float]]:
    """Return the events, and the start of each record that gives one."""
    events, stamps = [], {}
    for place, channel in enumerate(channels):
        for record, data in enumerate(channel):
            for order, entry in enumerate(data.tobytes().rstrip(b"\0").split(b"\0")):
                timing, *texts = entry.split(b"\x14")
                if not (match := _TIMING.fullmatch(timing)):
                    continue
                if place == order == 0 and texts[:1] == [b""]:
                    stamps[record] = float(match[1])
                events += [
                    Event(float(match[1]), float(match[2] or 0), decode_text(text), "trial")
                    for text in texts
                    if text
                ]
    return events, stamps


def _record_starts(source: SourceFile, header: EdfHeader, stamps: dict[int, float]) -> Floats:
    even = stamps.get(0, 0.0) + np.arange(header.records) * header.record_s
    if not header.discontinuous:
        return even
    if len(stamps) < header.records:
        raise source.damaged("it is discontinuous, but not every data record says when it starts")
    return np.array(list(stamps.values()))
