"""Puts a file of markers alone on the clock of the run that was given with it."""

from collections.abc import Iterator
from datetime import UTC, datetime

from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.formats.importers.alignment import Alignment, align
from hybridctl.sessions.formats.importers.sense import (
    clock_name,
    main_streams,
    moved_event,
    span_of,
)
from hybridctl.sessions.formats.importers.source import Part

_SLACK_S = 5.0
_TOLERANCE_S = 0.05


def place_markers(markers: Part, run: Part, offset_s: float | None) -> list[Event]:
    """The events on the run's clock. `offset_s` is where the markers' own clock starts on it."""
    source, events = markers.source, markers.contents.events
    if not events:
        raise InputError(f"{source.path} holds neither samples nor markers. Check the name.")
    first, last = span_of(*run.contents.streams)

    def placed(found: Alignment) -> list[Event]:
        return [
            moved_event(e, found.offset, found.slope)
            for place, e in enumerate(events)
            if place not in found.matched
        ]

    def inside(found: Alignment) -> int:
        return sum(first - _SLACK_S <= event.onset <= last + _SLACK_S for event in placed(found))

    if offset_s is not None:
        rate = main_streams(run.contents.streams)[0].info.rate
        slope = 1 / rate if source.onset_unit == "samples" else 1.0
        is_own_clock = events[0].onset * slope > last or source.format == "xdf"
        zero = events[0].onset * slope if is_own_clock else 0.0
        what = "first marker" if is_own_clock else "time 0"
        source.note(f"Its {what} was put {offset_s:g} s after the run's start, as --offset says.")
        return placed(Alignment(first + offset_s - zero, slope))
    fitting = [(found, how) for found, how in _readings(markers, run) if inside(found)]
    if fitting:
        found, how = max(fitting, key=lambda each: inside(each[0]) > 0.9 * len(events))
        if 2 * inside(found) > len(events) or source.format != "table":
            source.note(f"Its {counted(len(events), 'marker')} joined the run, {how}.")
            return placed(found)
    if own := [event for event in run.contents.events if event.kind != "system"]:
        found = align(own, events, _TOLERANCE_S + 1 / run.contents.streams[0].info.rate)
        source.note(f"It was aligned by {len(found.matched)} markers that the run has too.")
        return placed(found)
    raise InputError(
        f"The markers in {source.path} are on {clock_name(events[0].onset)}, and do not fall in "
        f"the {last - first:,.0f} s of {run.source.path}. Check that both are of one run. If so, "
        "say how long after its first sample the first marker came, with --offset SECONDS."
    )


def _readings(markers: Part, run: Part) -> Iterator[tuple[Alignment, str]]:
    """What the markers' times may count from, the likeliest first."""
    source, first = markers.source, span_of(*run.contents.streams)[0]
    zero, started = run.source.facts.get("clock_offset_s", 0.0), _start(run)
    if source.onset_unit == "samples":
        rate = main_streams(run.contents.streams)[0].info.rate
        yield Alignment(first, 1 / rate), "by their sample numbers, counted from 0"
        return
    if started:
        yield Alignment(-started, 1.0), "by their Unix time"
    if source.format == "edf" and started and (own := _start(markers)):
        yield Alignment(own - started, 1.0), "by the start times of the two files"
        return
    if zero or source.format != "xdf" or run.source.format == "xdf":
        yield Alignment(-zero, 1.0), "on the clock of its samples"
    if source.format != "xdf":
        yield Alignment(first, 1.0), "in seconds from its first sample"
    if source.onset_unit == "unstated":
        yield (
            Alignment(first, 1e-3),
            (
                "in milliseconds, since in seconds they fall after it. If they count samples, "
                "name their column 'sample'"
            ),
        )


def _start(part: Part) -> float | None:
    """In Unix time. A start with no zone is read as UTC, as a table's dates with no zone are."""
    if not (text := part.contents.header.start_utc or part.source.facts.get("local_start")):
        return None
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
