"""Framed charts of signals over time. Each has its scale in its title and its axis in its frame."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.glyphs import plus_minus
from hybridctl.console.widgets.plots import Dots, known, line_chart, resampled
from hybridctl.console.widgets.scales import AutoScale
from hybridctl.sessions.common.plain_data import Series
from hybridctl.sessions.ipc import snapshots

Row = TypeVar("Row", bound=snapshots.TraceRow | snapshots.BandRow | snapshots.AuxRow)

NAME_WIDTH = 6
EEG_SCALE = ""  # the name, in an `AutoScale`, of the scale that the electrodes share
_PAIR_WIDTH = 9
_AUX_WIDTH = 12
_VALUE_WIDTH = 6
_PAIR_COLUMNS_FROM = (72, 150, 220)  # widths inside the frame that take one more column of pairs
_TRACE_STYLES = ("cyan", "")
_HEADROOM = 1.4
_LEAST_UV, _LEAST_UM = 2.0, 0.1


@dataclass(frozen=True)
class ShownChannels:
    """The channels that a panel shows: those after the `first` of `total`."""

    names: list[str]
    verdicts: dict[str, str]
    total: int
    first: int = 0

    def title(self, title: str) -> str:
        if len(self.names) == self.total:
            return title
        return f"{title} {self.first + 1}–{self.first + len(self.names)} of {self.total}"

    def label(self, lane: Canvas, name: str, width: int) -> None:
        verdict, style = self.verdicts.get(name), palette.STRONG
        if verdict in ("fair", "bad"):
            name, style = palette.VERDICT_SIGNS[verdict] + name, palette.VERDICT_STYLES[verdict]
        lane.text(0, (lane.height - 1) // 2, name, style, width)

    def axis(
        self,
        panel: Canvas,
        left: int,
        width: int,
        span_s: float,
        signals: snapshots.SignalsSnapshot,
    ) -> None:
        """Drawn last. A review has its own."""
        time_axis(panel, left, width, span_s, signals)

    def lanes(
        self, canvas: Canvas, rows: Sequence[Row], indent: int
    ) -> Iterator[tuple[Row, Canvas]]:
        """Share out the height, write each name, and give the area beside it."""
        by_name = {row.name: row for row in rows}
        height = max(1, canvas.height // max(1, len(self.names)))
        for place, name in enumerate(self.names):
            lane = canvas.area(0, place * height, None, height)
            self.label(lane, name, indent - (len(name) < indent - 1))
            if name in by_name:
                yield by_name[name], lane.area(indent, 0)


def trace_columns(panel_width: int) -> int:
    return min(1000, max(2, 2 * (panel_width - 4 - NAME_WIDTH)))


def traces_per_page(panel_height: int, total: int) -> int:
    """All, if each gets two rows. Pages give each three where there is room."""
    rows = panel_height - 2
    return max(1, total if 2 * total <= rows else rows // (3 if rows >= 18 else 2))


def pairs_per_page(panel_width: int, panel_height: int, total: int) -> int:
    """All, if each gets two rows. Pages give each four where there is room."""
    rows, columns = panel_height - 2, _pair_columns(panel_width - 4)
    if total <= columns * (rows // 2):
        return max(1, total)
    return max(1, columns * (rows // (4 if rows >= 12 else 2)))


def paint_traces(
    canvas: Canvas,
    signals: snapshots.SignalsSnapshot,
    rows: ShownChannels,
    scale_uv: float | None,
    fitted: AutoScale | None = None,
) -> None:
    """With no `scale_uv` the traces find their own, which `fitted` keeps from frame to frame."""
    fitted = fitted or AutoScale()
    shown = [row for row in signals.traces if row.name in rows.names]
    sizes = {row.name: sorted(map(abs, known(row.low_uv) + known(row.high_uv))) for row in shown}
    eeg = [row.name for row in shown if row.kind == "eeg" and sizes[row.name]]
    sound = [name for name in eeg if rows.verdicts.get(name) != "bad"] or eeg
    shared = scale_uv or fitted.held(EEG_SCALE) or 50.0
    height = max(1, (canvas.height - 2) // max(1, len(rows.names)))
    if sound and not scale_uv:
        usual = median(sizes[name][len(sizes[name]) * 9 // 10] for name in sound)
        usual *= _HEADROOM if height > 2 else 1.0  # two rows have no dots to spare
        shared = fitted.fit(EEG_SCALE, max(_LEAST_UV, usual), 0.5)
    note = f"{'' if scale_uv else 'auto '}{plus_minus()}{shared:g} µV"
    inside = canvas.panel(rows.title("EEG"), note)
    tall: list[tuple[int, Series, Series, str]] = []
    spare = max(0, inside.height - height * len(rows.names) + 1) // 2  # room for the first to rise
    for row, lane in rows.lanes(
        inside.area(0, spare, None, height * len(rows.names)), shown, NAME_WIDTH
    ):
        size, place = sizes[row.name], rows.names.index(row.name)
        if not size:
            continue
        bad, scale = rows.verdicts.get(row.name) == "bad", shared
        style = palette.MUTED if bad else _TRACE_STYLES[place % 2]
        off_scale = not scale_uv and size[len(size) * 4 // 5] > 1.5 * shared
        if apart := height > 1 and (row.kind != "eeg" or off_scale):
            scale = fitted.fit(row.name, max(_LEAST_UV, size[-1]))
            own = f"{scale / 1e3:g}m" if scale >= 1e3 else f"{scale:g}"
            y = spare + place * height + (height + 1) // 2
            inside.text(0, y, f"{plus_minus()}{own}", palette.MUTED, NAME_WIDTH)
        lows, highs = (resampled(end, 2 * lane.width) for end in (row.low_uv, row.high_uv))
        if size[-1] > 1.2 * scale and not (bad or apart):
            tall.append((spare + place * height, lows, highs, style))
        else:
            _envelope(lane, lows, highs, -scale, scale, style)
    # As on paper, a blink swings across its neighbours instead of being cut off.
    for y, lows, highs, style in tall:
        top = max(0, y - height)
        reach = inside.area(NAME_WIDTH, top, None, y + 2 * height - top)
        per_row = 2 * shared / height
        highest = shared + (y - top) * per_row
        _envelope(reach, lows, highs, highest - reach.height * per_row, highest, style)
    rows.axis(canvas, 2 + NAME_WIDTH, inside.width - NAME_WIDTH, signals.trace_s, signals)


def paint_aux(canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels) -> None:
    """Each channel fills its lane, between the two values at its right."""
    inside = canvas.panel(rows.title("Aux"), "each on its own scale")
    width = max(0, inside.width - _AUX_WIDTH - _AUX_WIDTH)
    for row, lane in rows.lanes(inside, signals.aux, _AUX_WIDTH):
        if not (known(row.low) and known(row.high)):
            continue
        low, high = min(known(row.low)), max(known(row.high))
        lows, highs = (resampled(end, 2 * width) for end in (row.low, row.high))
        margin = 0.0 if high > low else max(1.0, abs(low))
        style = _TRACE_STYLES[rows.names.index(row.name) % 2]
        _envelope(lane.area(0, 0, width), lows, highs, low - margin, high + margin, style)
        ends = [(0, high), (lane.height - 1, low)] if high > low else [(lane.height // 2, low)]
        for y, value in ends:
            lane.text(width + 1, y, f"{value:.4g} {row.unit}", style)
    rows.axis(canvas, 2 + _AUX_WIDTH, width, signals.aux_s, signals)


def paint_haemoglobin(
    canvas: Canvas,
    signals: snapshots.SignalsSnapshot,
    rows: ShownChannels,
    scale_um: float | None,
    fitted: AutoScale | None = None,
) -> None:
    """Lines about a dotted zero, in as many columns as the pairs need."""
    data = {row.name: row for row in signals.haemoglobin if row.name in rows.names}
    peaks = [max(map(abs, seen)) for row in data.values() if (seen := known(row.hbo_um))]
    # The median, since one loose optode must not set the scale.
    usual = max(_LEAST_UM, 1.1 * median(peaks)) if peaks else None
    scale = scale_um or (usual and (fitted or AutoScale()).fit("HbO", usual)) or 1.0
    note = f"{'motion removed, ' if signals.cleaning else ''}{plus_minus()}{scale:g} µM"
    inside = canvas.panel(note=note)
    names = (" HbO", f"bold {palette.OXY}"), (" and ", ""), ("HbR", f"bold {palette.DEOXY}")
    canvas.spans(1, 0, *names, (f"{rows.title('')} ", palette.HEADING))
    count = max(1, len(rows.names))
    columns = min(_pair_columns(inside.width), count, math.ceil(count / max(1, inside.height // 4)))
    down = math.ceil(count / columns)
    # An even height puts zero between two rows, so that HbO and HbR seldom share a cell.
    height, step = max(1, inside.height // down // 2 * 2), (inside.width + 2) // columns
    width = max(0, step - 2 - _PAIR_WIDTH - _VALUE_WIDTH)
    for place, name in enumerate(rows.names):
        lane = inside.area(place // down * step, place % down * height, step - 2, height)
        rows.label(lane, name, _PAIR_WIDTH)
        if name in data:
            bad = rows.verdicts.get(name) == "bad"
            _pair(lane.area(_PAIR_WIDTH, 0), data[name], width, scale, bad)
            if data[name].short:
                lane.text(0, (height + 1) // 2, "short", palette.MUTED)
    for column in range(math.ceil(count / down)):
        rows.axis(canvas, 2 + _PAIR_WIDTH + column * step, width, signals.window_s, signals)


def time_axis(
    panel: Canvas, left: int, width: int, span_s: float | None, signals: snapshots.SignalsSnapshot
) -> None:
    """In the bottom of the frame, under a chart. Its ends are labelled beyond the markers."""
    if not span_s:
        return
    y = panel.height - 1
    for marker in signals.markers:
        if 0 <= marker.age_s < span_s and marker.kind != "cue":
            x = min(width - 1, int(width * (1 - marker.age_s / span_s)))
            label = marker.label[:16] if span_s <= 10 else ""
            panel.text(left + x, y, f"▲{label}"[: width - x], palette.MARKER)
    panel.right(left, y, f" -{span_s:g} s ")
    panel.text(min(left + width, panel.width - 6), y, " now ")


def _pair_columns(width: int) -> int:
    return 1 + sum(width >= least for least in _PAIR_COLUMNS_FROM)


def _envelope(
    canvas: Canvas, lows: Series, highs: Series, bottom: float, top: float, style: str
) -> None:
    dots = Dots(canvas)
    dots.curve(lows, highs, bottom, top)
    dots.draw(style)


def _pair(lane: Canvas, row: snapshots.HaemoglobinRow, width: int, scale: float, bad: bool) -> None:
    chart, middle = lane.area(0, 0, width), lane.height // 2
    chart.text(0, middle, "⠁" * chart.width, palette.MUTED)
    lines = []
    for y, style, values in (
        (max(0, middle - 1), palette.OXY, row.hbo_um),
        (middle, palette.DEOXY, row.hbr_um),
    ):
        lines.append(line_chart(chart, values, -scale, scale, f"dim {style}" if bad else style))
        now = next((value for value in values[:-4:-1] if value is not None), None)
        text = "?" if now is None else f"{now:+z.{2 if abs(now) < 9.995 else 0}f}"
        lane.right(width + _VALUE_WIDTH, y, text, style)
    lines[0].shared_with(lines[1]).draw(palette.MUTED if bad else palette.OXY_AND_DEOXY)
