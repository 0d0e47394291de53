"""The framed charts of the Live tab. Each has its unit in its title and its axis in its frame."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

from hybridctl.console.text.formatting import figure
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.glyphs import plus_minus
from hybridctl.console.widgets.plots import Dots, bars, known, line_chart, resampled, sparkline
from hybridctl.sessions.common.plain_data import Series
from hybridctl.sessions.ipc import snapshots

Row = TypeVar("Row", bound=snapshots.TraceRow | snapshots.BandRow | snapshots.HaemoglobinRow)

_NAME_WIDTH = 6
_PAIR_WIDTH = 8
_VALUE_WIDTH = 6
_TRACE_STYLES = ("cyan", "")
_SPECTRUM_DB = (-20.0, 30.0)
_BAND_STARTS_HZ = ((30, "magenta"), (13, "bright_blue"), (8, "green"), (4, "cyan"), (0, "blue"))


@dataclass(frozen=True)
class ShownChannels:
    """The channels that a panel shows, out of `total`."""

    names: list[str]
    verdicts: dict[str, str]
    total: int

    def title(self, title: str) -> str:
        return title if len(self.names) == self.total else f"{title} {len(self.names)}/{self.total}"

    def lanes(
        self, canvas: Canvas, rows: Sequence[Row], indent: int
    ) -> Iterator[tuple[Row, Canvas]]:
        """Share out the height, write each name, and give the area beside it."""
        by_name = {row.name: row for row in rows}
        height = max(1, canvas.height // max(1, len(self.names)))
        for place, name in enumerate(self.names):
            lane, verdict = canvas.area(0, place * height, None, height), self.verdicts.get(name)
            label, style = name, palette.STRONG
            if verdict in ("fair", "bad"):
                label, style = (
                    palette.VERDICT_SIGNS[verdict] + name,
                    palette.VERDICT_STYLES[verdict],
                )
            lane.text(0, (height - 1) // 2, label, style, indent - 1)
            if name in by_name:
                yield by_name[name], lane.area(indent, 0)


def trace_columns(panel_width: int) -> int:
    return min(1000, max(2, 2 * (panel_width - 4 - _NAME_WIDTH)))


def paint_traces(
    canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels, scale_uv: float
) -> None:
    inside = canvas.panel(rows.title("EEG"), f"{plus_minus()}{scale_uv:g} µV")
    for row, lane in rows.lanes(inside, signals.traces, _NAME_WIDTH):
        dots = Dots(lane)
        lows, highs = (resampled(end, dots.width) for end in (row.low_uv, row.high_uv))
        dots.curve(lows, highs, -scale_uv, scale_uv)
        bad = rows.verdicts.get(row.name) == "bad"
        dots.draw(palette.MUTED if bad else _TRACE_STYLES[rows.names.index(row.name) % 2])
    _time_axis(canvas, 2 + _NAME_WIDTH, inside.width - _NAME_WIDTH, signals.trace_s, signals)


def paint_bands(canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels) -> None:
    band = signals.band
    title, every_band = rows.title(f"{band.capitalize()} power".strip()), canvas.width >= 74
    inside = canvas.panel(f"{title}, µV²") if every_band else canvas.panel(title, "µV²")
    figures = 5 * (_VALUE_WIDTH + 1) if every_band else _VALUE_WIDTH
    for row, lane in rows.lanes(inside, signals.bands, _NAME_WIDTH):
        chart = lane.area(0, 0, lane.width - figures)
        history = resampled(row.history_uv2, chart.width)
        bad = rows.verdicts.get(row.name) == "bad"
        bars(chart, history, 0.0, max(known(history), default=0), palette.MUTED if bad else "green")
        for place, name in enumerate(reversed(row.power_uv2) if every_band else [band]):
            end, power = lane.width - place * (_VALUE_WIDTH + 1), row.power_uv2[name]
            text = f"{power:.0e}".replace("e+0", "e") if power and power >= 1e5 else figure(power)
            lane.right(end, (lane.height - 1) // 2, text, "" if name == band else palette.MUTED)
            if every_band:
                canvas.right(end + 2 + _NAME_WIDTH, 0, f" {name}")
    width = inside.width - _NAME_WIDTH - figures
    _time_axis(canvas, 2 + _NAME_WIDTH, width, signals.window_s, signals)


def paint_haemoglobin(
    canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels, scale_um: float | None
) -> None:
    data = signals.haemoglobin
    peaks = [max(map(abs, known(row.hbo_um)), default=0.0) for row in data]
    scale = scale_um or _round_up(median(peaks or [1.0]))  # one loose optode must not set it
    inside = canvas.panel(
        note=f"{'motion removed, ' if signals.cleaning else ''}{plus_minus()}{scale:g} µM"
    )
    canvas.spans(
        1,
        0,
        (" HbO", f"bold {palette.OXY}"),
        (" and ", ""),
        (rows.title("HbR") + " ", f"bold {palette.DEOXY}"),
    )
    width = inside.width - _PAIR_WIDTH
    overlaid = inside.height >= 3 * len(rows.names)
    step = 0 if overlaid else (width + 1) // 2
    chart_width = (width - _VALUE_WIDTH - 1) if overlaid else step - _VALUE_WIDTH - 1
    lanes = [(row.hbo_um, row.hbr_um, lane) for row, lane in rows.lanes(inside, data, _PAIR_WIDTH)]
    spare = inside.height % len(rows.names) if inside.height > len(rows.names) > 0 else 0
    usable = [row for row in data if not row.short and rows.verdicts.get(row.name) != "bad"]
    if spare >= 2 and usable:
        lane = inside.area(0, inside.height - spare)
        lane.text(0, (spare - 1) // 2, "median", palette.MUTED)
        middles = (
            _median([row.hbo_um for row in usable]),
            _median([row.hbr_um for row in usable]),
        )
        lanes.append((*middles, lane.area(_PAIR_WIDTH, 0)))
    for oxy, deoxy, lane in lanes:
        for place, style, values in (1, palette.DEOXY, deoxy), (0, palette.OXY, oxy):
            chart, y = lane.area(place * step, 0, chart_width), (lane.height - 1) // 2
            if lane.height == 1:
                chart.text(0, 0, sparkline(resampled(values, chart.width), -scale, scale), style)
            else:
                line_chart(chart, values, -scale, scale, style)
            now = next((value for value in values[:-4:-1] if value is not None), None)
            text = "?" if now is None else f"{now:+z.{2 if abs(now) < 9.995 else 0}f}"
            lane.right(place * step + chart_width + _VALUE_WIDTH, y + place * overlaid, text, style)
    for x in {0, step}:
        _time_axis(canvas, 2 + _PAIR_WIDTH + x, chart_width, signals.window_s, signals)


def paint_spectrum(canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels) -> None:
    spectrum = signals.spectrum or snapshots.Spectrum([], None)
    peak = f"peak {spectrum.peak_hz:.0f} Hz" if spectrum.peak_hz else ""
    title = "Spectrum, dB" if canvas.width < 44 else "Mean spectrum, dB re 1 µV²/Hz"
    inside = canvas.panel(title, peak)
    levels, chart = spectrum.mean_db, inside.area(4, 0)
    if not known(levels) or chart.width < 1:
        return
    top = max(_SPECTRUM_DB[1], 10 * math.ceil(max(known(levels)) / 10))
    bottom = _SPECTRUM_DB[0]
    inside.right(3, 0, f"{top:g}", palette.MUTED)
    inside.right(3, inside.height - 1, f"{bottom:g}", palette.MUTED)
    for x in range(chart.width):
        first = x * len(levels) // chart.width
        bins = known(levels[first : max(first + 1, (x + 1) * len(levels) // chart.width)])
        style = next(style for start, style in _BAND_STARTS_HZ if first + 1 >= start)
        # The highest bin and not their mean, or a narrow peak such as mains hum would shrink.
        bars(chart.area(x, 0, 1), [max(bins, default=None)], bottom, top, style)
    axis = canvas.area(6, canvas.height - 1)
    for hertz in range(10, len(levels), 10 if chart.width >= 32 else 20):
        axis.text(int((hertz - 0.5) * chart.width / len(levels)) - 1, 0, str(hertz))
    canvas.text(2, canvas.height - 1, " Hz ")


def _time_axis(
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
    if left <= 2 + _PAIR_WIDTH:
        panel.right(left, y, f" -{span_s:g} s ")
    panel.text(min(left + width, panel.width - 6), y, " now ")


def _median(series: list[Series]) -> Series:
    columns = [known(column) for column in zip(*series, strict=True)]
    return [median(column) if column else None for column in columns]


def _round_up(value: float) -> float:
    """To a round number, so that a fitted scale seldom changes."""
    decade = 10.0 ** math.floor(math.log10(max(value, 0.1)))
    return next(step * decade for step in (1, 2, 3, 5, 7, 10) if step * decade >= value)
