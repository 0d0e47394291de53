"""Draws an excerpt with the Live tab's painters, on an axis of the session's own time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from hybridctl.console.text.edits import exact_time
from hybridctl.console.viewer import signal_panels as panels
from hybridctl.console.viewer.review.position import Position
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.scales import AutoScale
from hybridctl.devices.base.events import Event
from hybridctl.sessions.analysis.excerpts import Excerpt, Trace, Window
from hybridctl.sessions.common.numbers import series
from hybridctl.sessions.ipc.snapshots import AuxRow, HaemoglobinRow, SignalsSnapshot, TraceRow

Group = Literal["electrodes", "pairs", "other"]

_TICKS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)
_TICK_COLUMNS = 11
_MOST_LINES = 0.15  # of a chart's columns; with more events, lines would hide the signals
_CURSOR = "bold yellow"


def group_of(trace: Trace) -> Group:
    if trace.pair is not None:
        return "pairs"
    return "electrodes" if trace.unit == "µV" and trace.kind != "aux" else "other"


def per_page(group: Group, panel_height: int, total: int) -> int:
    """Pairs stay in one column, so that they share the time axis."""
    if group == "electrodes":
        return panels.traces_per_page(panel_height, total)
    return max(1, (panel_height - 2) // (4 if group == "pairs" else 3))


def event_style(event: Event) -> str:
    if event.kind == "system":
        return palette.FAIR
    return palette.BAD if event.flags else palette.MARKER


@dataclass(frozen=True)
class Timeline:
    """What all the panels show alike."""

    window: Window
    cursor: float
    events: Sequence[Event]  # those in the window
    point_at: Callable[[float], object]

    def column(self, time: float, width: int) -> int:
        share = (time - self.window.start) / self.window.span_s
        return width - 1 if 1 <= share < 1 + 1e-9 else math.floor(share * width + 1e-9)

    def paint_events(self, row: Canvas) -> None:
        """Each has a sign at its onset, its label where that fits, and a line while it lasts."""
        onsets = [max(0, self.column(event.onset, row.width)) for event in self.events]
        for event, x in zip(self.events, onsets, strict=True):
            row.text(x, 0, "─" * (min(row.width, self.column(event.end, row.width)) - x), "dim")
        for event, x, following in zip(self.events, onsets, [*onsets[1:], row.width], strict=False):
            sign = "◂" if event.onset < self.window.start else "✗" if event.flags else "▼"
            room = following - x - 1
            label = event.label[:200] if room >= min(4, len(event.label)) else ""
            row.text(x, 0, sign + label, event_style(event), max(1, room + 1))

    def paint_axis(self, panel: Canvas, left: int, width: int) -> None:
        start, span_s = self.window.start, self.window.span_s
        chart, y = panel.area(left, 1, width, panel.height - 2), panel.height - 1
        if width < 1:
            return
        tick_s = next((s for s in _TICKS_S if s * width >= _TICK_COLUMNS * span_s), span_s)
        for tick in range(math.ceil(start / tick_s - 1e-9), int((start + span_s) / tick_s) + 1):
            text, x = exact_time(tick * tick_s, int(tick_s < 1)), self.column(tick * tick_s, width)
            if left + x + len(text) + 2 < panel.width:
                panel.spans(left + x, y, ("┴", palette.MUTED), (text, ""))
        if 0 <= (x := self.column(self.cursor, width)) < width:
            chart.underlay(x, "│", _CURSOR)
            chart.text(x, chart.height - 1, "▲", _CURSOR)
        for event in self.events if len(self.events) <= _MOST_LINES * width else ():
            chart.underlay(self.column(event.onset, width), "┊", f"dim {palette.MARKER}")
        for x in range(width):
            time = start + (x + 0.5) * span_s / width
            chart.area(x, 0, 1).on_click(partial(self.point_at, time))


@dataclass(frozen=True, kw_only=True)
class ReviewedChannels(panels.ShownChannels):
    timeline: Timeline
    selected: str | None
    select: Callable[[str], object]
    charts: list[tuple[int, int]] = field(default_factory=list)  # the left and width of each

    def label(self, lane: Canvas, name: str, width: int) -> None:
        super().label(lane, name, width)
        if name == self.selected:
            text, style = name, palette.SELECTED
            if self.verdicts.get(name) == "bad":
                text, style = palette.VERDICT_SIGNS["bad"] + name, palette.ALARM
            lane.text(0, (lane.height - 1) // 2, text, style, width)
        lane.area(0, 0, width).on_click(partial(self.select, name))

    def axis(self, panel: Canvas, left: int, width: int, *_: object) -> None:
        self.charts.append((left, width))
        self.timeline.paint_axis(panel, left, width)


def paint_group(
    canvas: Canvas,
    group: Group,
    excerpt: Excerpt,
    names: dict[Trace, str],
    shown: ReviewedChannels,
    scale: float | None,
    fitted: AutoScale,
) -> None:
    signals = SignalsSnapshot(0.0, 0.0, "", False)
    for trace, (lows, highs) in excerpt.ranges.items():
        if group_of(trace) != group or (name := names.get(trace)) is None:
            continue
        if trace.pair is not None:
            hbo, hbr = (series(curve, 3) for curve in ((lows + highs) / 2).T)
            signals.haemoglobin.append(HaemoglobinRow(name, trace.pair.is_short, hbo, hbr))
        elif group == "electrodes":
            signals.traces.append(
                TraceRow(name, trace.kind, series(lows[:, 0], 2), series(highs[:, 0], 2))
            )
        else:
            signals.aux.append(
                AuxRow(name, trace.unit, series(lows[:, 0], 15), series(highs[:, 0], 15))
            )
    if group == "electrodes":
        panels.paint_traces(canvas, signals, shown, scale, fitted)
    elif group == "pairs":
        panels.paint_haemoglobin(canvas, signals, shown, scale, fitted)
    else:
        panels.paint_aux(canvas, signals, shown)


def paint_overview(
    row: Canvas, position: Position, events: Sequence[Event], jump_to: Callable[[float], object]
) -> None:
    """The whole session in one row: its events, and the part that is shown."""
    left = row.text(0, 0, exact_time(position.first, 0), palette.MUTED) + 1
    right = row.right(row.width, 0, exact_time(position.last, 0), palette.MUTED) - 1
    bar, whole_s = row.area(left, 0, right - left), position.whole_s

    if bar.width < 1:
        return

    def column(time: float) -> int:
        return max(0, min(bar.width - 1, int((time - position.first) / whole_s * bar.width)))

    cells = dict.fromkeys(range(bar.width), ("─", palette.MUTED))
    for event in sorted(events, key=lambda event: bool(event.flags)):
        cells[column(event.onset)] = "✗" if event.flags else "┴", event_style(event)
    for x in range(column(position.start), column(position.start + position.span_s) + 1):
        sign, style = cells.get(x, ("", ""))
        cells[x] = (sign, palette.ALARM) if style == palette.BAD else (sign, palette.SELECTED)
    for x, cell in cells.items():
        bar.text(x, 0, *cell)
        bar.area(x, 0, 1).on_click(partial(jump_to, position.first + x * whole_s / bar.width))
