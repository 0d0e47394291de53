"""Brings what any reader found into a session's conventions."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData, distinct
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.conventions import BAD_GAP, BAD_TRIAL, PADDING, SIDE_GAP, SIDE_KINDS
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import gaps_in
from hybridctl.sessions.storage.layout import Contents

_NO_TRIALS = ("bad_", "bad ", "edge ", "edge_", SIDE_GAP)  # how MNE labels spans to leave out
_EARLIEST_EVENT_S = 3600  # before the first sample; earlier ones are on another clock
_LARGEST_START_S = 60  # a file's clock that starts later than this is not that of its date


def normalise(source: SourceFile, contents: Contents) -> Contents:
    """Gaps are gaps again, bad spans are no trials, and the clock starts at zero."""
    streams, events = contents.streams, _usable(source, contents.events)
    if source.exported:
        fills = [event for event in events if _is_fill(event)]
        has_main = any(stream.info.kind not in SIDE_KINDS for stream in streams)
        padding = [fill for fill in fills if fill.label == PADDING]
        streams = [
            part
            for stream in streams
            for part in _without_fills(
                stream, padding if has_main and stream.info.kind in SIDE_KINDS else fills
            )
        ]
        events = _with_flags([event for event in events if not _is_fill(event)])
    streams = [stream for stream in streams if len(stream.time)]
    if not streams:
        raise InputError(f"{source.path} holds no samples of any signal. Check the name.")

    first = min(float(stream.time[0]) for stream in streams)
    near = [event for event in events if event.onset > first - _EARLIEST_EVENT_S]
    if len(near) < len(events):
        source.note(f"{len(events) - len(near)} events, hours before any sample, are left out.")
    zero = 0.0 if source.exported else min([first, *(event.onset for event in near)])
    source.facts["clock_offset_s"] = zero
    streams = [replace(stream, time=np.asarray(stream.time) - zero) for stream in named(streams)]
    events = [replace(event, onset=event.onset - zero) for event in near]
    header = contents.header
    start = header.start_utc or source.facts.get("local_start")
    if start and 0 < abs(zero) < _LARGEST_START_S:
        moved = datetime.fromisoformat(start) + timedelta(seconds=zero)
        header = source.header(header.subject, moved, header.simulated)
    return replace(contents, header=header, streams=streams, events=flagged(events, streams))


def named(streams: list[StreamData]) -> list[StreamData]:
    """Number the streams of each kind, and the repeats among a stream's channels."""
    counts: Counter[str] = Counter()
    result = []
    for stream in streams:
        info = stream.info
        name = f"{info.kind}{counts[info.kind]}"
        info = replace(info, name=name, channels=tuple(distinct(info.channels)))
        counts[info.kind] += 1
        result.append(replace(stream, info=info))
    return result


def flagged(events: list[Event], streams: list[StreamData]) -> list[Event]:
    """Flag the trials that lack samples or overlap a bad span, and put all in time order."""
    holes = [
        (float(stream.time[row - 1]), float(stream.time[row]))
        for stream in streams
        if stream.info.kind not in SIDE_KINDS
        for row in stream.gaps[:, 0]
    ]
    bad = [(e.onset, e.end) for e in events if e.kind != "trial" and e.label[:3].lower() == "bad"]
    spoilers = {"gap": np.reshape(holes, (-1, 2)), "bad span": np.reshape(bad, (-1, 2))}
    result = []
    for event in sorted(events, key=lambda event: event.onset):
        found = [
            flag
            for flag, spans in spoilers.items()
            if event.kind == "trial"
            and len(spans)
            and ((spans[:, 0] < event.end) & (spans[:, 1] > event.onset)).any()
        ]
        result.append(replace(event, flags=tuple(dict.fromkeys([*event.flags, *found]))))
    return result


def _usable(source: SourceFile, events: list[Event]) -> list[Event]:
    timed = [event for event in events if math.isfinite(event.onset)]
    if len(timed) < len(events):
        source.note(f"{len(events) - len(timed)} events have no time, and are left out.")
    return [
        replace(
            event,
            duration=event.duration if 0 < event.duration < math.inf else 0.0,
            kind="system" if f"{event.label.lower()} ".startswith(_NO_TRIALS) else event.kind,
        )
        for event in timed
    ]


def _is_fill(event: Event) -> bool:
    return event.label.partition(" ")[0] in (BAD_GAP, PADDING)


def _with_flags(events: list[Event]) -> list[Event]:
    flags: dict[tuple[float, float], list[str]] = defaultdict(list)
    rest = []
    for event in events:
        if event.label.startswith(f"{BAD_TRIAL} "):
            flags[event.onset, event.duration].append(event.label.partition(" ")[2])
        else:
            rest.append(event)
    return [replace(event, flags=tuple(flags[event.onset, event.duration])) for event in rest]


def _without_fills(stream: StreamData, fills: list[Event]) -> list[StreamData]:
    """Take out what `export` filled in. Channels whose gaps differ become streams of their own."""
    info = stream.info
    by_gaps: dict[tuple[int, ...], list[int]] = defaultdict(list)
    subjects = [set(filter(None, fill.label.partition(" ")[2].split(","))) for fill in fills]
    for place, name in enumerate(info.channels):
        own = (n for n, names in enumerate(subjects) if not names or name in names)
        by_gaps[tuple(own)].append(place)
    time, parts = np.asarray(stream.time), []
    for own_fills, places in by_gaps.items():
        kept = np.ones(len(time), bool)
        for fill in (fills[n] for n in own_fills):
            edges = np.array([fill.onset, fill.end]) - 0.25 / info.rate
            kept[slice(*np.searchsorted(time, edges))] = False
        per_channel: dict[str, Any] = {
            key: tuple(values[place] for place in places)
            for key in ("channels", "scale", "channel_kinds", "distances_mm")
            if (values := getattr(info, key))
        }
        data, gaps = np.asarray(stream.data)[kept][:, places], gaps_in(time[kept], info.rate)
        part = replace(info, **per_channel)
        parts.append(StreamData(part, data, time[kept], gaps, gaps_estimated=True))
    return parts
