"""The look that all plots share."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import cycle
from typing import Any, cast

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.average import Estimate, estimate
from hybridctl.sessions.analysis.report.layout import ColourBar, Grid, render

# Okabe and Ito's colours, which people with colour blindness can tell apart.
HBO, HBR, INK, GREY, SHADE = "#c8321e", "#0b62b0", "#1d2733", "#7b8591", "#eceff3"
SERIES = ("#009e73", "#e69f00", "#8e5bb5", "#56b4e9", "#d55e00", "#cc79a7", "#0072b2", "#8c7a2b")
VERDICT_COLOURS = {"good": "#8fd0b5", "fair": "#f0b63c", "bad": "#b3261e", "unknown": "#dfe3e8"}
DIVERGING = "RdBu_r"
UNCLIPPED: dict[str, Any] = {"clip_on": False}  # a mark on an axis is drawn whole
WIDTH_IN = 10.0
MOST_CELLS = 72  # of `small_multiples`
_DPI = 140
_BAND_ALPHA = 0.17
_LONGEST_LABEL = 28

_STYLE = {
    "text.parse_math": False,  # a label may hold dollar signs
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # or else every label is measured, to see if it is in the way
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "text.color": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.5,
    "image.interpolation": "nearest",
}


_drawn = ContextVar("drawn", default=True)


@contextmanager
def house_style(drawn: bool = True) -> Iterator[None]:
    """Draw inside this. It sets aside the user's matplotlibrc. Unless `drawn`, `png` is empty."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A label in a script that the font lacks is still spelt out in the page's text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        before = _drawn.set(drawn)
        try:
            yield
        finally:
            _drawn.reset(before)


class _Undrawn:
    """Takes any call to a figure or its axes, and does nothing."""

    def __getattr__(self, name: str) -> "_Undrawn":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *_: object, **__: object) -> "_Undrawn":
        return self

    def __getitem__(self, _: object) -> "_Undrawn":
        return self

    def __iter__(self) -> Iterator[object]:
        return iter(())


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Grid, Any]:
    """A figure as wide as the page, and its axes, shape (rows, columns)."""
    if not _drawn.get():
        return cast(Grid, _Undrawn()), np.full((rows, columns), _Undrawn())
    figure = Grid(figsize=(WIDTH_IN, height), dpi=_DPI)
    figure.width_ratios = options.pop("width_ratios", [1.0] * columns)
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    figure.panels, figure.bars = axes.tolist(), []
    return figure, axes


def png(figure: Grid) -> bytes:
    return render(figure) if _drawn.get() else b""


def label(text: str) -> str:
    """A user's text, short and on one line. Legends skip what starts with an underscore."""
    text = "".join(char if char.isprintable() else "�" for char in text)
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return f" {text}" if text.startswith("_") else text


def colours_for(names: Sequence[str]) -> dict[str, str]:
    return dict(zip(names, cycle(SERIES), strict=False))


def mean_with_interval(axes: Axes, x: Floats, trials: Floats, colour: str, **line: Any) -> None:
    """Draw the mean of (trials, x) and its 95 % interval."""
    if len(trials) > 1:
        with_interval(axes, x, estimate(trials), colour, **line)
    else:
        axes.plot(x, trials.mean(axis=0), color=colour, **line)


def with_interval(axes: Axes, x: Floats, found: Estimate, colour: str, **line: Any) -> None:
    axes.plot(x, found.mean, color=colour, **line)
    axes.fill_between(x, found.low, found.high, color=colour, alpha=_BAND_ALPHA, linewidth=0)


def small_multiples(
    cells: Mapping[str, Sequence[tuple[Floats, Estimate, str]]], task_length: float
) -> tuple[Grid, float]:
    """Draw each cell's courses: times, means and a colour. Also returns half a cell's height."""
    columns = min(len(cells), 4 if len(cells) <= 16 else 6 if len(cells) <= 42 else 9)
    rows = -(-len(cells) // columns)
    every = [course for courses in cells.values() for course in courses]
    heights = [np.abs([found.low, found.high]).max() for _, found, _ in every]
    reach = max(float(np.percentile(heights, 90)), 1e-6)
    first, last = min(x[0] for x, *_ in every), max(x[-1] for x, *_ in every)
    onset, end = (np.array([0, min(task_length, last)]) - first) / (last - first)
    # One set of axes and a few collections hold every cell, which draws many times faster.
    figure, [[axes]] = panels(1, 1, 0.4 + rows * 5.6 / max(columns, 4))
    tasks, rules, bands, lines = [], [], [], []
    for place, (name, courses) in enumerate(cells.items()):
        corner = np.array([1.1 * (place % columns), -2.5 * (place // columns)])
        tasks.append(np.add(corner, [(onset, -1), (end, -1), (end, 1), (onset, 1)]))
        rules += [np.add(corner, [(0, 0), (1, 0)]), np.add(corner, [(onset, -1), (onset, 1)])]
        axes.text(corner[0], corner[1] + 1.05, label(name), size=8, weight="bold")
        for times, found, _ in courses:
            x = (times - first) / (last - first)
            mean, low, high = (
                corner + np.column_stack([x, np.clip(y / reach, -1.4, 1.4)])
                for y in (found.mean, found.low, found.high)
            )
            lines.append(mean)
            bands.append(np.vstack([low, high[::-1]]))
    colours = [colour for *_, colour in every]
    axes.add_collection(PolyCollection(tasks, facecolors=SHADE))
    axes.add_collection(PolyCollection(bands, facecolors=colours, alpha=_BAND_ALPHA))
    axes.add_collection(LineCollection(rules, colors=GREY, linewidths=0.5))
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.1))
    axes.set(xlim=(0, 1.1 * columns - 0.1), ylim=(-2.5 * (rows - 1) - 1.4, 1.4))
    axes.axis("off")
    return figure, reach


def colour_bar(figure: Grid, drawn: ScalarMappable, beside: Any, unit: str, **options: Any) -> Any:
    """To the right of a panel, or of several."""
    figure.bars.append(ColourBar(figure.add_axes((0.9, 0.1, 0.02, 0.8)), list(np.ravel(beside))))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10])
    return figure.colorbar(drawn, figure.bars[-1].axes, label=unit, ticks=ticks, **options)


def mark_task(axes: Axes, duration: float) -> None:
    axes.axvspan(0, duration, color=SHADE, zorder=0, linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axhline(0, color=GREY, linewidth=0.6)


def session_axis(axes: Axes, duration: float) -> float:
    """Label the x axis with the session's time. Returns the seconds in one of its units."""
    unit, seconds = ("s", 1.0) if duration < 180 else ("min", 60.0)
    axes.set_xlim(0, max(duration, 1e-3) / seconds)
    axes.set_xlabel(f"Time in the session ({unit})")
    return seconds


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows 0, 1, … from the top, thinning the names where they would collide."""
    rows = range(0, len(names), len(names) // 64 + 1)
    size = 9 if len(names) <= 16 else 7.5
    axes.yaxis.set_major_locator(FixedLocator(list(rows)))
    axes.yaxis.set_major_formatter(FixedFormatter([label(names[row]) for row in rows]))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, labelsize=size)


def rows_height(count: int) -> float:
    """Inches for a plot with `count` named rows."""
    return 1.1 + min(0.22 * count, 1.6 + 0.09 * min(count, 64))
