"""Puts the files of one run on one clock, and makes one recording of them."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.conventions import SIDE_KINDS
from hybridctl.sessions.formats.importers.alignment import Alignment, align
from hybridctl.sessions.formats.importers.normalise import flagged, named
from hybridctl.sessions.formats.importers.pieces import moved
from hybridctl.sessions.formats.importers.sense import main_streams, moved_event, span_of
from hybridctl.sessions.formats.importers.source import utc_text
from hybridctl.sessions.storage.layout import Contents, Header

_MARKER_JITTER_S = 0.05  # beyond that of falling on a sample


def join_parts(parts: list[Contents], offset_s: float | None, started_together: bool) -> Contents:
    """The first file with EEG gives the clock. `offset_s` is the second's start on the first's."""
    _check_different_channels(parts)
    with_eeg = (
        n for n, part in enumerate(parts) if any(s.info.kind == "eeg" for s in part.streams)
    )
    lead = next(with_eeg, 0)
    reference, others = parts[lead], parts[:lead] + parts[lead + 1 :]
    if offset_s is not None:
        return _join(reference, others, [Alignment(-offset_s if lead else offset_s, 1.0)])
    alignments = [
        Alignment(0.0, 1.0)
        if started_together and _markers(reference) == _markers(other)
        else align(_markers(reference), _markers(other), _tolerance(reference, other))
        for other in others
    ]
    return _join(reference, others, alignments)


def _check_different_channels(parts: list[Contents]) -> None:
    seen: set[tuple[str, str]] = set()
    for part in parts:
        infos = [stream.info for stream in part.streams if stream.info.kind not in SIDE_KINDS]
        own = {(info.kind, name) for info in infos for name in info.channels}
        if own & seen:
            raise InputError(
                f"Two of the files have the channel '{min(own & seen)[1]}', so they are not of "
                "one run. Import each run into a session of its own."
            )
        seen |= own


def _markers(part: Contents) -> list[Event]:
    return [event for event in part.events if event.kind != "system"]


def _tolerance(*parts: Contents) -> float:
    """Each device may have put its markers on its own samples."""
    return _MARKER_JITTER_S + sum(
        1 / max(s.info.rate for s in main_streams(part.streams)) for part in parts
    )


def _join(reference: Contents, others: list[Contents], alignments: list[Alignment]) -> Contents:
    lead_in = max(0.0, *(-alignment.offset for alignment in alignments))
    streams: list[StreamData] = []
    events: list[Event] = []
    details: list[dict[str, Any]] = []
    notes: list[str] = []
    for part, found in zip([reference, *others], [Alignment(0.0, 1.0), *alignments], strict=True):
        offset, slope = found.offset + lead_in, found.slope
        first_device = max((stream.info.device + 1 for stream in streams), default=0)
        streams += [
            replace(
                stream,
                info=replace(stream.info, device=first_device + stream.info.device),
                time=moved(stream.time, offset, slope),
            )
            for stream in part.streams
        ]
        first, last = span_of(*streams[-len(part.streams) :])
        if first > span_of(streams[0])[1] or last < span_of(streams[0])[0]:
            notes.append(
                f"{part.metadata['imported']['files'][0]}: it does not overlap the other file in "
                "time. Check that both are of one run, and check --offset."
            )
        markers = _markers(part)
        repeats = {id(markers[place]) for place in found.matched}
        placed = [
            moved_event(event, offset, slope) for event in part.events if id(event) not in repeats
        ]
        events += _not_among(placed, events, _tolerance(reference, part))

        detail = dict(part.metadata["imported"])
        (name,) = detail.pop("files")
        notes += [f"{name}: {note}" for note in detail.pop("notes")]
        if found.matched:
            notes += _describe(name, found, len(markers))
        elif part is not reference and markers and markers == _markers(reference):
            notes += [] if found.offset else [f"{name}: aligned by its start. Its markers agree."]
        details.append(detail | {"file": name, "starts_at_s": offset, "drift": slope - 1})

    headers = [part.header for part in [reference, *others]]
    if len(subjects := list(dict.fromkeys(h.subject for h in headers if h.subject))) > 1:
        notes.append(
            f"The files name different subjects: {', '.join(subjects)}. The first is kept."
        )
    starts = (
        datetime.fromisoformat(header.start_utc) - timedelta(seconds=detail["starts_at_s"])
        for header, detail in zip(headers, details, strict=True)
        if header.start_utc
    )
    start = next(map(utc_text, starts), "")
    imported: dict[str, Any] = {"files": [detail["file"] for detail in details]}
    imported |= {"notes": notes, "parts": details}
    if local := details[0].get("local_start"):
        local_start = datetime.fromisoformat(local) - timedelta(seconds=lead_in)
        imported["local_start"] = local_start.isoformat()
    for key in ("wavelengths_nm", "mains_hz", "reference", "bids"):  # what an export needs
        imported |= next(({key: detail[key]} for detail in details if key in detail), {})
    header = Header(next(iter(subjects), ""), start, any(h.simulated for h in headers))
    streams = named(streams)
    metadata = {key: reference.metadata[key] for key in ("montage",) if key in reference.metadata}
    return Contents(header, streams, flagged(events, streams), metadata | {"imported": imported})


def _not_among(events: list[Event], known: list[Event], tolerance_s: float) -> list[Event]:
    onsets: dict[str, list[float]] = {}
    for event in known:
        onsets.setdefault(event.label, []).append(event.onset)
    return [
        event
        for event in events
        if not np.any(np.abs(np.subtract(onsets.get(event.label, ()), event.onset)) <= tolerance_s)
    ]


def _describe(name: str, found: Alignment, markers: int) -> list[str]:
    count = len(found.matched)
    notes = [
        f"{name}: aligned by {count} of its {markers} markers. It starts {found.offset:+.3f} s "
        f"from the reference, with a drift of {round(1e6 * (found.slope - 1)):+} ppm; matched "
        f"markers differ by at most {1000 * found.worst_s:.0f} ms."
    ]
    if count - found.rival < 2:
        notes.append(
            f"{name}: its markers are few or evenly spaced, so this is right only if neither file "
            "missed one. If one did, use --offset."
        )
    return notes
