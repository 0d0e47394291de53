"""Draws averages with their intervals: courses over time, and changes about zero."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.glyphs import plus_minus
from hybridctl.console.widgets.plots import Dots, known
from hybridctl.console.widgets.scales import round_up
from hybridctl.sessions.analysis.averages import Average, Averages, Site
from hybridctl.sessions.common.plain_data import Series

_STYLES = {"HbO": palette.OXY, "HbR": palette.DEOXY}
_LEAST_CHART = (28, 8)  # columns and rows, with its frame
_WIDER_THAN_HIGH = 4  # in cells, which are twice as high as wide


def amount(value: float, unit: str) -> str:
    decimals = 0 if unit == "%" or abs(value) >= 99.95 else 2 if unit == "µM" else 1
    return f"{value:+z.{decimals}f}"


def figure_style(average: Average) -> str:
    return f"bold {palette.GOOD}" if average.is_clear else ""


def paint_courses(canvas: Canvas, site: Site, averages: Averages) -> None:
    """A chart for each label, all on one scale."""
    by_label: dict[str, list[Average]] = {}
    for average in site.averages:
        by_label.setdefault(average.label, []).append(average)
    most_across, most_down = canvas.width // _LEAST_CHART[0], canvas.height // _LEAST_CHART[1]
    shown = list(by_label.values())[: max(1, most_across) * max(1, most_down)]
    across = max(
        range(math.ceil(len(shown) / max(1, most_down)), max(1, min(most_across, len(shown))) + 1),
        key=lambda n: min(
            canvas.width / n / _WIDER_THAN_HIGH, canvas.height / math.ceil(len(shown) / n)
        ),
    )
    width, height = canvas.width // across, canvas.height // math.ceil(len(shown) / across)
    # The interval of very few trials would dwarf the means, so it may run off the scale.
    means = max(abs(v) for parts in shown for each in parts for v in known(each.course) or [0.0])
    ends = [abs(v) for p in shown for each in p for v in known(each.course_low + each.course_high)]
    scale = round_up(max(1e-3, min(max(ends, default=0.0), 2 * means)))
    for place, parts in enumerate(shown):
        area = canvas.area(place % across * width, place // across * height, width, height)
        _chart(area, parts, averages, scale)
    if hidden := len(by_label) - len(shown):
        canvas.right(canvas.width - 1, canvas.height - 1, f" {hidden} more need a larger window ")


def _chart(canvas: Canvas, parts: Sequence[Average], averages: Averages, scale: float) -> None:
    times, unit, count = averages.times, averages.unit, f", n = {parts[0].n}"
    title = parts[0].label[: max(1, canvas.width - 5 - len(count))] + count
    inside = canvas.panel(title, f"{plus_minus()}{scale:g} {unit}")
    chart = inside.area(0, 0, None, inside.height - len(parts))
    if chart.width < 2 or chart.height < 1:
        return
    span_s = times[-1] - times[0]
    at = np.linspace(times[0], times[-1], 2 * chart.width)

    def draw(curves: Sequence[Series], style: str, dotted: bool) -> None:
        dots = Dots(chart)
        for curve in curves:
            values = np.interp(at, times, np.array(curve, float))
            if dotted:
                heights = (scale - values) / (2 * scale) * dots.height - 0.5
                for x in np.flatnonzero(np.isfinite(heights)).tolist():
                    dots.dot(x, heights[x])
            else:
                points = [value if math.isfinite(value) else None for value in values.tolist()]
                dots.curve(points, points, -scale, scale)
        dots.draw(style)

    for each in reversed(parts):
        draw([each.course_low, each.course_high], f"dim {_STYLES.get(each.part, '')}", True)
    for each in reversed(parts):
        draw([each.course], f"bold {_STYLES.get(each.part, palette.ACCENT)}", False)
    chart.underlay(round(-times[0] / span_s * (chart.width - 1)), "┊", palette.MUTED)
    zero = chart.area(0, chart.height // 2, None, 1)
    for x in range(chart.width):
        zero.underlay(x, "─" if chart.height % 2 else "⠁", palette.MUTED)
    tick_s = next(s for s in (0.1, 0.2, 0.4, 5, 10, 20, 60, 1e9) if s * chart.width >= 7 * span_s)
    for tick in np.arange(0, times[-1] - tick_s / 4, tick_s).tolist():
        x = 2 + round((tick - times[0]) / span_s * (chart.width - 1))
        canvas.spans(x, canvas.height - 1, ("┴", palette.MUTED), (f"{tick:.3g} s", ""))
    for y, each in enumerate(parts, chart.height):
        x = inside.text(0, y, f"{each.part} ".lstrip(), _STYLES.get(each.part, ""))
        texts = [_figure(each, unit, tight) for tight in (False, True)]
        inside.text(x, y, texts[x + len(texts[0]) > inside.width], figure_style(each))


def _figure(average: Average, unit: str, tight: bool = False) -> str:
    value, low, high = (amount(v, unit) for v in (average.value, average.low, average.high))
    star = "*" if average.is_clear else ""
    if tight:
        when = "" if average.latency_s is None else f" {average.latency_s:.2f} s"
        return f"{value}{star} ({low}, {high}){when}"
    when = "" if average.latency_s is None else f" at {average.latency_s:.2f} s"
    return f"{value} {unit}{star} ({low} to {high}){when}"


def paint_changes(canvas: Canvas, site: Site, unit: str) -> None:
    """Each change in power as a bar from one end of its interval to the other."""
    inside = canvas.panel("Change in power", "● mean, ━ 95 % interval")
    averages, figures = site.averages, 27
    names = min(max(len(each.part) for each in averages) + 2, inside.width // 3)
    width = inside.width - names - figures
    ends = [max(-each.low, each.high) for each in averages]
    reach = round_up(max(20.0, min(max(ends), 2 * median(ends), 200.0)))
    labels = list(dict.fromkeys(each.label for each in averages))
    spacing = int(inside.height >= len(averages) + 2 * len(labels))

    def column(percent: float) -> int:
        return names + round((max(-1, min(1, percent / reach)) + 1) / 2 * (width - 1))

    y = 0
    for label in labels:
        parts = [each for each in averages if each.label == label]
        inside.text(0, y, f"{label}, n = {parts[0].n}", palette.STRONG)
        for y, each in enumerate(parts, y + 1):  # noqa: B020
            inside.text(1, y, each.part, "", names - 2)
            if width > 2:
                low, style = column(each.low), figure_style(each) or palette.ACCENT
                inside.text(low, y, "━" * (column(each.high) - low + 1), style)
                for end, sign in (each.low, "◂"), (each.high, "▸"):
                    inside.text(column(end), y, sign if abs(end) > reach else "", style)
                inside.text(column(each.value), y, "●", style)
            inside.right(inside.width, y, _figure(each, unit), figure_style(each))
        y += 1 + spacing
    if width > 2:
        inside.underlay(column(0), "│", palette.MUTED)
        for percent in (-reach, 0, reach) if width >= 16 else (0,):
            text = f" {percent:+g} % " if percent else " 0 "
            canvas.text(2 + column(percent) - len(text) // 2, canvas.height - 1, text)
