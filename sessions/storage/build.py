"""The second pass over a journal: writes the session, with every time known in hindsight."""

import json
from array import array
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf
from pathlib import Path

import numpy as np

from hybridctl.devices.base.events import HARMLESS_GAP_S, Event
from hybridctl.devices.base.packets import Description
from hybridctl.devices.base.streams import Block, StreamInfo, find_gaps
from hybridctl.devices.m3ba.codec import CODEC as M3BA
from hybridctl.devices.timing.timeline import never_backwards
from hybridctl.processing.arrays import Floats
from hybridctl.sessions.storage.journal import Entry, EntryKind, JournalReader
from hybridctl.sessions.storage.journal_index import JournalIndex, decode
from hybridctl.sessions.storage.layout import Header
from hybridctl.sessions.storage.writer import StreamWriter, create_session

_TICKS_PER_S = 2**24  # fitted times are rounded to 60 ns, which compresses far better
_CUT_TOLERANCE_S = 0.25
_SAME_SPAN_S = 0.1
_OUTAGE_S = 0.5  # a shorter gap is listed with its stream, but is no event


def build_session(
    reader: JournalReader, journal_index: JournalIndex, path: Path, overwrite: bool
) -> None:
    zero = journal_index.zero()
    start = datetime.fromisoformat(journal_index.header["utc"]) + timedelta(
        seconds=zero - journal_index.opened
    )
    header = Header(
        subject=journal_index.header["subject"],
        start_utc=start.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        simulated=any(device.simulated for device in journal_index.devices.values()),
        recording_id=journal_index.header["id"],
    )
    with create_session(path, header, overwrite) as writer:
        streams = {
            stream.name: _StreamBuilder(
                writer.add_stream(stream), stream, journal_index.span["end"] - zero
            )
            for device in journal_index.devices.values()
            for stream in device.streams
        }
        for item in decode(reader):
            if not isinstance(item, Entry):
                device, decoded = item
                for block in decoded.blocks:
                    time = journal_index.timelines[device].times(block) - zero
                    streams[block.stream.name].add(block, time)
                for when, note in decoded.notes:
                    writer.log("devices", {"time": round(when - zero, 6), "device": device, **note})
                for when, data in decoded.unreadable:
                    writer.add_unreadable(device, when - zero, data)
            elif item.kind == EntryKind.LOG:
                table, row = json.loads(item.payload)
                writer.log(table, {"time": round(item.time - zero, 6), **row})

        writer.events += _events(journal_index, streams, zero)
        clocks = [timeline.summary() for timeline in journal_index.timelines.values()]
        writer.metadata |= journal_index.metadata | {
            "devices": [device.to_json() for device in journal_index.devices.values()],
            "clocks": {name: clock for of_device in clocks for name, clock in of_device.items()},
            "journal": {"bytes": reader.size, "damaged_bytes": reader.damaged_bytes},
        }


def _events(
    journal_index: JournalIndex, streams: dict[str, "_StreamBuilder"], zero: float
) -> list[Event]:
    """The recorded events as hindsight shows them, and one for each outage of a device."""
    end = max((stream.last_time for stream in streams.values()), default=-inf)
    closed = min(journal_index.closed, journal_index.span["end"]) - zero
    outages = [
        outage
        for place, device in journal_index.devices.items()
        for outage in _outages(place, device, streams, closed - device.offset_s)
    ]
    holes = np.vstack(
        [
            np.array([(outage.onset, outage.end) for outage in outages]).reshape(-1, 2),
            *(
                stream.holes(HARMLESS_GAP_S)
                for stream in streams.values()
                if stream.kind != "accel"
            ),
        ]
    )
    # A replayed session brings its own outages, which have just been found again.
    own = (_shifted(event, zero) for event in journal_index.events)
    kept = (event for event in own if not any(_is_same(event, found) for found in outages))
    return [_with_hindsight(event, end, holes) for event in kept] + outages


def _is_same(event: Event, outage: Event) -> bool:
    apart_s = max(abs(event.onset - outage.onset), abs(event.end - outage.end))
    return event.kind == "system" and apart_s < _SAME_SPAN_S


def _outages(
    place: int, device: Description, streams: dict[str, "_StreamBuilder"], closed: float
) -> list[Event]:
    """Those of the fastest stream stand for the device's; a module's others may fail alone."""
    by_rate = sorted(device.streams, key=lambda stream: -stream.rate)
    found: list[Event] = []
    for stream in by_rate if device.codec == M3BA else by_rate[:1]:
        source = f"device {place + 1}" if stream is by_rate[0] else stream.name
        for start, stop in streams[stream.name].outages(closed):
            shared_s = sum(max(0.0, min(stop, e.end) - max(start, e.onset)) for e in found)
            if stream is by_rate[0] or stop - start - shared_s >= 2 * _OUTAGE_S:
                found.append(Event(start, stop - start, f"no data from {source}", "system"))
    return found


def _shifted(event: Event, zero: float) -> Event:
    """What came during the impedance test before the session is put at its start, and says so."""
    if event.onset >= zero - 1e-6:
        return replace(event, onset=max(0.0, event.onset - zero))
    flags = event.flags if event.kind == "system" else (*event.flags, "before start")
    return replace(event, onset=0.0, duration=max(0.0, event.end - zero), flags=flags)


def _with_hindsight(event: Event, end: float, holes: Floats) -> Event:
    """Flag a trial that lacks samples. `holes` has shape (gaps, 2): from and to, in seconds."""
    if event.kind not in ("trial", "cue"):
        return event
    flags = list(event.flags)
    if event.end > end + _CUT_TOLERANCE_S:
        event = replace(event, duration=max(0.0, end - event.onset))
        flags.append("incomplete")
    if len(holes) and np.any((holes[:, 0] < event.end) & (holes[:, 1] > event.onset)):
        flags.append("gap")
    return replace(event, flags=tuple(dict.fromkeys(flags)))


class _StreamBuilder:
    def __init__(self, writer: StreamWriter, info: StreamInfo, end: float) -> None:
        self._writer, self._period_s, self._end = writer, 1 / info.rate, end
        self.kind = info.kind
        self._last_index: int | None = None
        self._holes = array("d")
        self._first_time: float | None = None
        self.last_time = -inf

    def add(self, block: Block, time: Floats) -> None:
        # The first sample defines 0, and must not fall off by a rounding error.
        kept = (time > -0.5 / _TICKS_PER_S) & (time < self._end)
        if not kept.any():
            return
        time, index = np.maximum(time[kept], 0.0), block.index[kept]
        if not block.timed:
            time = np.rint(time * _TICKS_PER_S) / _TICKS_PER_S
        time = never_backwards(time, self.last_time, 1 / self._period_s)
        gaps = find_gaps(index, self._last_index)
        rows = gaps[:, 0].copy()
        self._holes.extend(
            np.column_stack([np.append(self.last_time, time)[rows], time[rows]]).flat
        )
        estimated = (rows == 0) & block.restarted
        gaps[:, 0] += self._writer.rows
        self._writer.add_gaps(gaps, estimated)
        self._writer.append(block.data[kept], time)
        if self._first_time is None:
            self._first_time = float(time[0])
        self._last_index, self.last_time = int(index[-1]), float(time[-1])

    def holes(self, over_s: float = 0.0) -> Floats:
        """Shape (gaps, 2): the times of the samples on either side of each gap this long."""
        holes = np.array(self._holes).reshape(-1, 2)
        return np.asarray(holes[holes[:, 1] - holes[:, 0] - self._period_s > over_s])

    def outages(self, closed: float) -> list[tuple[float, float]]:
        """From and to, in seconds. At either end no counter tells of them, but the clock does."""
        spans = [(0.0, closed)]
        least_s = max(_OUTAGE_S, 2 * self._period_s)
        if self._first_time is not None:
            inner = self.holes() + np.array([self._period_s, 0.0])
            spans = [(0.0, self._first_time), *inner[np.diff(inner)[:, 0] >= least_s].tolist()]
            spans.append((self.last_time + self._period_s, closed))
        outages: list[tuple[float, float]] = []
        for start, stop in spans:
            if stop - start >= least_s:  # a few samples in the middle do not make it two
                joins = bool(outages) and start - outages[-1][1] < least_s
                outages.append((outages.pop()[0] if joins else start, stop))
        return outages
