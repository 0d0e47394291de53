"""Places a figure's panels, and turns it into a PNG.

matplotlib's constrained layout measures every label several times over, which took longer than
the drawing. The report's figures are plain grids, whose margins follow from their longest labels.
"""

import struct
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure

from hybridctl.processing.arrays import Floats

# In inches.
_EDGE, _GAP, _LINE, _TICK, _TITLE = 0.06, 0.16, 0.2, 0.11, 0.27
_BAR, _BAR_ROOM = 0.13, 0.9
_BAR_SHARE = 0.8  # of the panels' height


@dataclass(frozen=True)
class ColourBar:
    axes: Axes
    beside: list[Axes]


class Grid(Figure):
    """A figure that knows its panels and colour bars."""

    panels: list[list[Axes]]
    width_ratios: list[float]
    bars: list[ColourBar]


class _QuickAxis(Artist):
    """Draws an axis by moving its first tick along. Making one for each label is slow."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis = axis
        self.set_zorder(axis.get_zorder())

    def draw(self, renderer: RendererBase) -> None:
        axis, tick = self._axis, self._axis.majorTicks[0]
        low, high = sorted(axis.get_view_interval())
        slack, places = 1e-9 * (high - low), list(axis.get_majorticklocs())
        for place, text in zip(
            places, axis.get_major_formatter().format_ticks(places), strict=True
        ):
            if low - slack <= place <= high + slack:
                tick.update_position(place)
                tick.label1.set_text(text)
                tick.draw(renderer)
        axis.label.draw(renderer)


def render(figure: Grid) -> bytes:
    canvas = FigureCanvasAgg(figure)
    _arrange(figure, canvas.get_renderer())  # type: ignore[no-untyped-call]
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each starts with 0, "no filter"
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes(), 3),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _arrange(figure: Grid, renderer: RendererAgg) -> None:
    size = figure.get_size_inches()
    margins = np.array([[_margins(axes, renderer) for axes in row] for row in figure.panels])
    (left, right), (bottom, top) = margins.max(axis=0).T[:2], margins.max(axis=1).T[2:]
    for bar in figure.bars:
        column = max(n for row in figure.panels for n, x in enumerate(row) if x in bar.beside)
        right[column] = _BAR_ROOM
    for legend in figure.legends:
        box = legend.get_window_extent(renderer)
        if box.y1 < figure.bbox.height / 2:
            bottom[-1] += box.height / figure.dpi
        elif box.height < 1.8 * _LINE * figure.dpi:
            top[0] += box.height / figure.dpi
        else:
            right[-1] += box.width / figure.dpi + _GAP
    xs, widths = _shared_out(size[0], left, right, figure.width_ratios)
    ys, heights = _shared_out(size[1], top, bottom, [1.0] * len(top))
    places = {}
    ys = size[1] - ys - heights
    for row, y, height, own in zip(figure.panels, ys, heights, margins, strict=True):
        for axes, x, width, (before, _, below, _) in zip(row, xs, widths, own, strict=True):
            places[axes] = x, y, x + width, y + height
            axes.set_position(tuple(np.array([x, y, width, height]) / np.tile(size, 2)))
            if axes.get_aspect() == "auto":
                axes.yaxis.set_label_coords((_LINE - 0.04 - before) / width, 0.5)
                axes.xaxis.set_label_coords(0.5, (_LINE - 0.04 - below) / height)
                for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
                    _quicken(axes, axis)
    for bar in figure.bars:
        corners = np.array([places[axes] for axes in bar.beside])
        x, low, high = corners[:, 2].max() + _TICK, corners[:, 1].min(), corners[:, 3].max()
        height = _BAR_SHARE * (high - low)
        place = np.array([x, (low + high - height) / 2, _BAR, height])
        bar.axes.set_position(tuple(place / np.tile(size, 2)))


def _quicken(axes: Axes, axis: Axis) -> None:
    formatter = axis.get_major_formatter()
    formatter.format_ticks(list(axis.get_majorticklocs()))
    if not formatter.get_offset():  # such as "1e−7", which only matplotlib's own axis shows
        axis.set_visible(False)
        axes.add_artist(_QuickAxis(axis))


def _shared_out(
    length: float, before: Floats, after: Floats, ratios: list[float]
) -> tuple[Floats, Floats]:
    """Where each panel starts along a side of the figure, and its size."""
    spare = length - 2 * _EDGE - (before + after).sum() - _GAP * (len(ratios) - 1)
    sizes = max(spare, length / 5) * np.array(ratios) / sum(ratios)
    steps = before + sizes + after + _GAP
    return _EDGE + np.cumsum(steps) - steps + before, sizes


def _margins(axes: Axes, renderer: RendererAgg) -> list[float]:
    """The room that its labels need: left, right, below and above."""
    titled = any(axes.get_title(side) for side in ("left", "center"))
    above = _TITLE if titled else _EDGE
    if legend := axes.get_legend():
        is_above = legend.get_window_extent(renderer).y1 > axes.bbox.y1
        above = max(above, _TITLE + _TICK) if is_above else above
    if not axes.axison:
        return [0.0, 0.0, 0.0, above]
    left = _longest_label(axes.yaxis, renderer) + (_LINE if axes.get_ylabel() else 0)
    first = axes.xaxis.majorTicks[0].label1
    below = _TICK + (0.15 if first.get_visible() else 0)
    if first.get_rotation():
        below = _longest_label(axes.xaxis, renderer)
    return [left, _TICK, below + (_LINE if axes.get_xlabel() else 0), above]


def _longest_label(axis: Axis, renderer: RendererAgg) -> float:
    """With its tick."""
    first = axis.majorTicks[0].label1
    if not first.get_visible():
        return _TICK
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    font = first.get_fontproperties()
    longest = sorted(labels, key=len)[-3:]
    measure: Any = renderer.get_text_width_height_descent
    widths = [measure(text, font, False)[0] for text in longest]
    return float(_TICK + 0.08 + max(widths, default=0) / renderer.dpi)
