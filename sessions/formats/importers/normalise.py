"""Brings what any reader found into a session's conventions."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData, distinct
from hybridctl.sessions.formats.conventions import (
    BAD_GAP,
    BAD_TRIAL,
    MNE_SKIPS,
    NOTE,
    PADDING,
    SIDE_GAP,
    SIDE_KINDS,
)
from hybridctl.sessions.formats.importers import sense
from hybridctl.sessions.formats.importers.pieces import mapped, moved, row_at, within
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import gaps_in
from hybridctl.sessions.storage.layout import Contents

_NO_TRIALS = ("bad_", "bad ", "edge ", "edge_", SIDE_GAP)  # how MNE labels spans to leave out
_LARGEST_START_S = 60  # a file's clock that starts later than this is not that of its date


def normalise(source: SourceFile, contents: Contents) -> Contents:
    """Gaps are gaps again, bad spans are no trials, and the clock starts at zero."""
    streams, events = contents.streams, _usable(source, contents.events)
    if source.exported and streams:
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
    events, notes = sense.without_repeats(events)
    source.notes += notes
    if not (streams := [stream for stream in streams if len(stream.time)]):
        return replace(contents, streams=[], events=events)  # markers alone, on their own clock

    streams, events = sense.at_users_rate(source, streams, events)
    streams, events = sense.on_one_clock(source, streams, events)
    first = sense.span_of(*streams)[0]
    zero = 0.0 if source.exported else min([first, *(event.onset for event in events)])
    source.facts["clock_offset_s"] = zero
    streams = [replace(stream, time=moved(stream.time, -zero)) for stream in named(streams)]
    events = [replace(event, onset=event.onset - zero) for event in events]
    source.notes += sense.doubts(streams, events)
    header = contents.header
    start = header.start_utc or source.facts.get("local_start")
    is_dated = abs(first) < _LARGEST_START_S or source.format == "edf"
    if start and zero and is_dated:
        later = datetime.fromisoformat(start) + timedelta(seconds=zero)
        header = source.header(header.subject, later, header.simulated)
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
        for row in stream.gaps[:, 0].tolist()
    ]
    bad = [(e.onset, e.end) for e in events if e.kind == "system" and e.label[:3].lower() == "bad"]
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
            kind="system"
            if event.kind == "trial" and f"{event.label.lower()} ".startswith(_NO_TRIALS)
            else event.kind,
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
        elif event.label.startswith(NOTE) and event.label[len(NOTE) :].lower().startswith(
            MNE_SKIPS
        ):
            rest.append(replace(event, label=event.label.removeprefix(NOTE)))
        else:
            rest.append(event)
    return [replace(e, flags=tuple(flags[e.onset, e.duration]) or e.flags) for e in rest]


def _without_fills(stream: StreamData, fills: list[Event]) -> list[StreamData]:
    """Take out what `export` filled in. Channels whose gaps differ become streams of their own."""
    info = stream.info
    by_gaps: dict[tuple[int, ...], list[int]] = defaultdict(list)
    subjects = [set(filter(None, fill.label.partition(" ")[2].split(","))) for fill in fills]
    for place, name in enumerate(info.channels):
        own = (n for n, names in enumerate(subjects) if not names or name in names)
        by_gaps[tuple(own)].append(place)
    parts = []
    for own_fills, places in by_gaps.items():
        spans, row = [], 0
        for fill in sorted((fills[n] for n in own_fills), key=lambda fill: fill.onset):
            start, stop = (
                row_at(stream.time, t - 0.25 / info.rate) for t in (fill.onset, fill.end)
            )
            spans.append((row, start))
            row = max(row, stop)
        kept = np.array([*spans, (row, len(stream.time))])
        kept = kept[kept[:, 1] > kept[:, 0]]
        per_channel: dict[str, Any] = {
            key: tuple(values[place] for place in places)
            for key in ("channels", "scale", "channel_kinds", "distances_mm")
            if (values := getattr(info, key))
        }
        data = within(mapped(stream.data, partial(np.take, indices=places, axis=1)), kept)
        time, part = within(stream.time, kept), replace(info, **per_channel)
        parts.append(StreamData(part, data, time, gaps_in(time, info.rate), gaps_estimated=True))
    return parts
