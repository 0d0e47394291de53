"""Checks any import for sense. What can be put right is, and the rest is named with its option."""

import unicodedata
from collections import defaultdict
from dataclasses import replace

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.formats.conventions import SIDE_KINDS
from hybridctl.sessions.formats.importers.pieces import moved
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.tables.stamps import unix_unit

Span = tuple[float, float]  # seconds

_SAME_S = 1e-4  # onsets that were rounded differently
_OTHER_CLOCK_S = 3600.0  # what is further from the signals than this is on another clock
_LATEST_EVENT_S = 60.0  # after the last sample
_SLACK_S = 1.0  # devices start and stop a moment apart
_RATES_HZ = {"eeg": (20.0, 50_000.0), **dict.fromkeys(OPTICAL_KINDS, (0.2, 1000.0))}


def span_of(*streams: StreamData) -> Span:
    return min(float(s.time[0]) for s in streams), max(float(s.time[-1]) for s in streams)


def main_streams(streams: list[StreamData]) -> list[StreamData]:
    return [stream for stream in streams if stream.info.kind not in SIDE_KINDS] or streams


def moved_event(event: Event, offset: float, slope: float) -> Event:
    """Onto another clock, as `moved` does for a stream's times."""
    return replace(event, onset=offset + slope * event.onset, duration=slope * event.duration)


def clock_name(moment: float) -> str:
    if unix_unit(moment) == 1:
        return "Unix time"
    return f"a clock that reads {moment:,.0f} s, such as LSL's"


def without_repeats(events: list[Event]) -> tuple[list[Event], list[str]]:
    """Identical trials must never count as independent. Returns the rest, and the notes."""
    kept: list[Event] = []
    latest: dict[str, int] = {}
    repeats = 0
    for event in sorted(events, key=lambda event: event.onset):
        place = latest.get(event.label)
        if place is None or event.onset - kept[place].onset > _SAME_S:
            latest[event.label] = len(kept)
            kept.append(event)
            continue
        first, repeats = kept[place], repeats + (event.kind != "system")
        flags = tuple(dict.fromkeys(first.flags + event.flags))
        kept[place] = replace(first, duration=max(first.duration, event.duration), flags=flags)
    notes = []
    if repeats:
        notes.append(
            f"It has {counted(repeats, 'event')} twice, with one time and label. Each was kept "
            "once, so that no trial counts twice."
        )
    onsets: dict[str, list[int]] = defaultdict(list)
    for event in kept:
        if event.kind == "trial":
            onsets[event.label].append(round(event.onset / _SAME_S))
    spellings: dict[str, str] = {}
    for label in onsets:
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(". ")
        if (twin := spellings.setdefault(key, label)) != label and len(key) > 1:
            notes.append(f"Its labels '{twin}' and '{label}' are spelled apart, and count as two.")
    seen: dict[tuple[int, ...], str] = {}
    for label, own in onsets.items():
        if len(own) > 2 and (twin := seen.setdefault(tuple(own), label)) != label:
            notes.append(
                f"Its events '{twin}' and '{label}' all have the same onsets, so they are the same "
                "trials. Analyse only one of these labels."
            )
    return kept, notes


def at_users_rate(
    source: SourceFile, streams: list[StreamData], events: list[Event]
) -> tuple[list[StreamData], list[Event]]:
    """--rate stretches the whole file's clock, so that events stay on their samples."""
    rate, main = source.choices.rate, main_streams(streams)
    if not rate or source.has_users_rate:
        return streams, events
    if len(rates := {round(stream.info.rate, 3) for stream in main}) > 1:
        listed = " and ".join(f"{each:g}" for each in sorted(rates))
        raise InputError(
            f"{source.path} has signals at {listed} Hz, so --rate could mean either. Leave it out."
        )
    slope, first = main[0].info.rate / rate, span_of(*main)[0]
    source.note(f"It says {main[0].info.rate:.6g} Hz. Its times were scaled to fit {rate:g} Hz.")
    offset = first * (1 - slope)
    return [
        replace(
            stream,
            info=replace(stream.info, rate=round(stream.info.rate / slope, 9)),
            time=moved(stream.time, offset, slope),
        )
        for stream in streams
    ], [moved_event(event, offset, slope) for event in events]


def on_one_clock(
    source: SourceFile, streams: list[StreamData], events: list[Event]
) -> tuple[list[StreamData], list[Event]]:
    """Streams on another clock join the first EEG, with their events. Strays are set aside."""
    lead = min(main_streams(streams), key=lambda stream: stream.info.kind != "eeg")
    own = [stream for stream in streams if _apart(span_of(stream), span_of(lead)) < _OTHER_CLOCK_S]
    (start, end), offset_s = span_of(*own), source.choices.offset_s
    shifts: list[tuple[Span, float]] = []
    streams = list(streams)
    for place, stream in enumerate(streams):
        if _apart(span := span_of(stream), span_of(lead)) < _OTHER_CLOCK_S:
            continue
        if not (known := [by for other, by in shifts if _apart(span, other) < _OTHER_CLOCK_S]):
            shifts.append((span, start + (offset_s or 0.0) - span[0]))
            source.used_offset = True
            source.note(
                f"Its {stream.info.kind} stream is on {clock_name(span[0])}, and its "
                f"{lead.info.kind} stream on {clock_name(start)}. "
                + (
                    "Nothing ties the two, so they were made to start together. If the first "
                    "starts later, say by how much with --offset SECONDS."
                    if offset_s is None
                    else f"The first was made to start {offset_s:g} s later."
                )
            )
        streams[place] = replace(stream, time=moved(stream.time, (known or [shifts[-1][1]])[0]))

    def on_leads_clock(event: Event) -> Event:
        near = (by for span, by in shifts if _apart(span, (event.onset,) * 2) < _OTHER_CLOCK_S)
        return replace(event, onset=event.onset + next(near, 0.0))

    events = _with_strays(source, list(map(on_leads_clock, events)), (start, end))
    return streams, near_signals(source, events, streams)


def _apart(one: Span, other: Span) -> float:
    return max(one[0] - other[1], other[0] - one[1])


def _with_strays(source: SourceFile, events: list[Event], span: Span) -> list[Event]:
    strays = [event for event in events if _apart(span, (event.onset,) * 2) > _OTHER_CLOCK_S]
    if not strays:
        return events
    first, offset_s = min(event.onset for event in strays), source.choices.offset_s
    near = [event for event in events if _apart(span, (event.onset,) * 2) <= _OTHER_CLOCK_S]
    clocks = f"on {clock_name(first)}, and its samples on {clock_name(span[0])}"
    if offset_s is None:
        source.set_aside(strays)
        source.note(
            f"It has {counted(len(strays), 'marker')} {clocks}. Nothing ties the two clocks, so "
            "they are left out. To keep them, add --offset SECONDS: how long after the first "
            f"sample the first of them ('{min(strays, key=lambda e: e.onset).label}') came."
        )
        return near
    source.used_offset = True
    source.note(f"It has markers {clocks}. The first was put at {offset_s:g} s, as --offset says.")
    return near + [replace(e, onset=e.onset - first + span[0] + offset_s) for e in strays]


def near_signals(source: SourceFile, events: list[Event], streams: list[StreamData]) -> list[Event]:
    span = span_of(*streams)
    if late := [event for event in events if event.onset > span[1] + _LATEST_EVENT_S]:
        source.set_aside(late)
        source.note(
            f"It has {counted(len(late), 'event')} long after its last sample, up to "
            f"{max(event.onset for event in late) - span[1]:,.0f} s. Such events are left out. "
            "Check that the file is whole, and if its rate is wrong, add --rate HZ."
        )
    return [event for event in events if event.onset <= span[1] + _LATEST_EVENT_S]


def doubts(streams: list[StreamData], events: list[Event]) -> list[str]:
    """What looks wrong, but may be as it was recorded."""
    notes, main = [], main_streams(streams)
    span = span_of(*main)
    trials = [event for event in events if event.kind == "trial"]
    if outside := sum(_apart(span, (e.onset, e.onset)) > _SLACK_S for e in trials):
        notes.append(
            f"{outside:,} of its {counted(len(trials), 'event')} fall before the first sample or "
            "after the last, so no analysis can use them."
        )
    for stream in main:
        info, (first, last) = stream.info, span_of(stream)
        least, most = _RATES_HZ.get(info.kind, (0.0, float("inf")))
        if len(stream.time) > 1 and not least <= info.rate <= most:
            notes.append(
                f"Its stream {info.name} runs at {info.rate:.4g} Hz and lasts {last - first:,.4g} "
                "s, which is unlikely. If that is wrong, add --rate HZ."
            )
        elif stream.gaps[:, 1].sum() > 10 * len(stream.time):
            notes.append(
                f"Its stream {info.name} spans {last - first:,.0f} s, and has samples for only "
                f"{len(stream.time) / info.rate:,.0f} s of that. Check that its clock was not set."
            )
        if _apart((first, last), span_of(main[0])) > 0:
            notes.append(
                f"Its streams {main[0].info.name} and {info.name} do not overlap in time, so they "
                "cannot be analysed together."
            )
    return notes
