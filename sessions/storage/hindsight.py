"""A recording's events, once it is known which samples there are and when they were taken."""

from dataclasses import replace
from math import inf

import numpy as np

from hybridctl.devices.base.events import HARMLESS_GAP_S, Event
from hybridctl.devices.base.packets import Description
from hybridctl.devices.m3ba.codec import CODEC as M3BA
from hybridctl.processing.arrays import Floats
from hybridctl.sessions.storage.journal_index import JournalIndex
from hybridctl.sessions.storage.stream_builder import OUTAGE_S, StreamBuilder

_CUT_TOLERANCE_S = 0.25
_SAME_SPAN_S = 0.1


def events_in_hindsight(
    index: JournalIndex, streams: dict[str, StreamBuilder], zero: float
) -> list[Event]:
    """The recorded events as hindsight shows them, and one for each outage of a device."""
    end = max((stream.last_time for stream in streams.values()), default=-inf)
    closed = min(index.closed, index.span["end"]) - zero
    outages = [
        outage
        for place, device in index.devices.items()
        for outage in _outages(place, device, streams, closed - device.offset_s)
    ]
    holes = np.vstack(
        [
            np.array([(outage.onset, outage.end) for outage in outages]).reshape(-1, 2),
            *(
                stream.holes(HARMLESS_GAP_S)
                for stream in streams.values()
                if stream.writer.info.kind != "accel"
            ),
        ]
    )
    # A replayed session brings its own outages, which have just been found again.
    own = (_shifted(event, zero) for event in index.events())
    kept = (event for event in own if not any(_is_same(event, found) for found in outages))
    return [flag_missing_samples(event, end, holes) for event in kept] + outages


def _is_same(event: Event, outage: Event) -> bool:
    apart_s = max(abs(event.onset - outage.onset), abs(event.end - outage.end))
    return event.kind == "system" and not event.flags and apart_s < _SAME_SPAN_S


def _outages(
    place: int, device: Description, streams: dict[str, StreamBuilder], closed: float
) -> list[Event]:
    """Those of the fastest stream stand for the device's; a module's others may fail alone."""
    by_rate = sorted(device.streams, key=lambda stream: -stream.rate)
    found: list[Event] = []
    for stream in by_rate if device.codec == M3BA else by_rate[:1]:
        source = f"device {place + 1}" if stream is by_rate[0] else stream.name
        for start, stop in streams[stream.name].outages(closed):
            shared_s = sum(max(0.0, min(stop, e.end) - max(start, e.onset)) for e in found)
            if stream is by_rate[0] or stop - start - shared_s >= 2 * OUTAGE_S:
                found.append(Event(start, stop - start, f"no data from {source}", "system"))
    return found


def _shifted(event: Event, zero: float) -> Event:
    """What came during the impedance test before the session is put at its start, and says so."""
    if event.onset >= zero - 1e-6:
        return replace(event, onset=max(0.0, event.onset - zero))
    flags = event.flags if event.kind == "system" else (*event.flags, "before start")
    return replace(event, onset=0.0, duration=max(0.0, event.end - zero), flags=flags)


def flag_missing_samples(event: Event, end: float, holes: Floats) -> Event:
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
