"""Reads EDF, EDF+, BDF and BDF+."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from hybridctl.devices.base.descriptions import Channel, read_channels
from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.sessions.formats.importers.channels import Column, gather, retyped, trigger_events
from hybridctl.sessions.formats.importers.edf_header import EdfHeader, EdfSignal, read_header
from hybridctl.sessions.formats.importers.edf_records import Records
from hybridctl.sessions.formats.importers.pieces import LazyRows, columns_of, mapped, middle, pieces
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.storage.layout import Contents

_CYTON_UV = 187_500  # its range at its usual gain
_LEAST_CYTON_STEP = 60  # codes, as a root mean square between samples; EEG has more, at 1.3 µV
_JUDGED_SAMPLES = 2000


def read_edf(source: SourceFile) -> Contents:
    with source.path.open("rb") as file:
        header = read_header(source, file)
    records = Records(source, header)
    events, stamps = records.annotations()
    by_samples: dict[int, list[int]] = defaultdict(list)
    for place, signal in enumerate(header.signals):
        if signal.samples and not signal.is_annotations:
            by_samples[signal.samples].append(place)
    if not by_samples:
        return Contents(header.session, [], events)

    starts, streams = _record_starts(source, header, stamps, max(by_samples)), []
    for samples, places in by_samples.items():
        time, channels = _times(starts, samples, header.record_s), {}
        for place in places:
            signal = header.signals[place]
            channel, found = retyped(source, _channel(signal)), None
            if channel.kind == "trigger":
                codes = _trigger_codes(
                    signal, columns_of(records.codes([place]))[0], channel, header
                )
                found = trigger_events(channel, codes, time)
            if found is None:
                channels[place] = channel
            events += found or ()
        if channels:
            table, signals = records.codes(list(channels)), [header.signals[n] for n in channels]
            signals = _as_openbci_means(source, signals, table)
            columns = list(map(_column, signals, channels.values(), columns_of(table)))
            streams += gather(source, columns, time, round(samples / header.record_s, 12))
    return Contents(header.session, streams, events)


def _channel(signal: EdfSignal) -> Channel:
    described = {"label": signal.label or "unnamed", "unit": signal.unit}
    return read_channels([described | {"transducer": signal.transducer}])[0]


def _column(signal: EdfSignal, channel: Channel, codes: Rows) -> Column:
    """Codes stay integers where a scale alone turns them into values."""
    if abs(signal.offset) < 1e-6 * abs(signal.gain):
        return Column(channel, codes, signal.gain)
    return Column(channel, mapped(codes, lambda piece: piece * signal.gain + signal.offset))


def _as_openbci_means(source: SourceFile, signals: list[EdfSignal], codes: Rows) -> list[EdfSignal]:
    """Since version 5, the OpenBCI GUI stores whole microvolts under a header made for codes."""
    own = [
        n for n, s in enumerate(signals) if math.isclose(s.gain * 2**23, _CYTON_UV, rel_tol=1e-5)
    ]
    if not own or source.exported or source.choices.unit:
        return signals
    seen = middle(codes, _JUDGED_SAMPLES)[:, own].astype(np.float64)
    moving = seen[:, np.ptp(seen, axis=0) > 0]
    if not moving.size or np.abs(seen).max() > _CYTON_UV:
        return signals
    if np.median(np.diff(moving, axis=0).std(axis=0)) > _LEAST_CYTON_STEP:
        return signals
    source.note(
        "By its header, its EEG would be 45 times smaller than any head gives. The OpenBCI GUI "
        "stores whole microvolts under such a header, so it was read that way. To keep the "
        "header's scale, add --unit uV."
    )
    return [replace(s, gain=1.0, offset=0.0) if n in own else s for n, s in enumerate(signals)]


def _trigger_codes(signal: EdfSignal, codes: Rows, channel: Channel, header: EdfHeader) -> Rows:
    """Some writers calibrate a trigger channel as if it held a signal."""
    if header.sample_bytes == 3 and channel.style == "status":  # BioSemi's
        return codes
    values = mapped(codes, lambda piece: piece * signal.gain + signal.offset)
    worst = max(np.abs(piece - np.rint(piece)).max() for _, piece in pieces(values))
    return codes if worst > max(0.1, abs(signal.gain)) else mapped(values, np.rint)


def _record_starts(source: SourceFile, header: EdfHeader, stamps: Floats, samples: int) -> Floats:
    """Some writers call a file continuous although its records' own starts show a pause."""
    even = np.nan_to_num(stamps[0]) + np.arange(header.records) * header.record_s
    pauses, period = np.diff(stamps) - header.record_s, header.record_s / samples
    if header.discontinuous:
        if np.isnan(stamps).any():
            raise source.damaged("it is discontinuous, but not every record says when it starts")
        if (overlaps := pauses <= -period).any():
            raise source.damaged(f"its times go backwards after record {overlaps.argmax() + 1}")
        return stamps
    if not (pauses > -period).all() or not (is_pause := pauses > max(period, 1e-3)).any():
        return np.asarray(even)
    source.note("Its header says that it is continuous, but its records pause. Pauses are gaps.")
    return np.asarray(even + np.append(0, np.cumsum(pauses * is_pause)))


def _times(starts: Floats, samples: int, record_s: float) -> Rows:
    def read(start: int, stop: int) -> Samples:
        records, within = np.divmod(np.arange(start, stop), samples)
        return np.asarray(starts[records] + within * record_s / samples)

    return LazyRows(len(starts) * samples, read)
