"""Bitmaps on a canvas: two pixels to a cell where the terminal has half blocks."""

import math
from collections.abc import Iterable
from functools import lru_cache

from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.glyphs import repertoire

Bitmap = tuple[str, ...]  # rows of "#" and " "
Stroke = tuple[float, float, float, float, float, float]  # x, y and radius at each end, in 0..1

_HALVES = {("#", "#"): "█", ("#", " "): "▀", (" ", "#"): "▄", (" ", " "): " "}


def has_half_blocks() -> bool:
    return repertoire() == "unicode"


def square_side(canvas: Canvas) -> int:
    """The side, in pixels, of the largest square that fits."""
    if has_half_blocks():
        return min(canvas.width, 2 * canvas.height)
    return min(canvas.width // 2, canvas.height)


def rasterise(strokes: Iterable[Stroke], side: int) -> Bitmap:
    """Each stroke is a line with round ends, which may taper."""
    grid = [[" "] * side for _ in range(side)]
    for stroke in strokes:
        x0, y0, r0, x1, y1, r1 = (value * side for value in stroke)
        dx, dy, reach = x1 - x0, y1 - y0, max(r0, r1) + 1
        length_squared = dx * dx + dy * dy or 1.0
        for y in range(max(0, int(min(y0, y1) - reach)), min(side, int(max(y0, y1) + reach))):
            for x in range(max(0, int(min(x0, x1) - reach)), min(side, int(max(x0, x1) + reach))):
                across, down = x + 0.5 - x0, y + 0.5 - y0
                along = min(1.0, max(0.0, (across * dx + down * dy) / length_squared))
                distance = math.hypot(across - along * dx, down - along * dy)
                if distance <= max(0.5, r0 + along * (r1 - r0)):
                    grid[y][x] = "#"
    return tuple("".join(row) for row in grid)


def cell_rows(bitmap: Bitmap, widen: bool = True) -> tuple[str, ...]:
    """`widen` keeps pixels square where there are no half blocks."""
    if has_half_blocks():
        return paired(bitmap)
    width = 2 if widen else 1
    return tuple(row.replace(" ", " " * width).replace("#", "█" * width) for row in bitmap)


def draw_centred(canvas: Canvas, rows: tuple[str, ...], style: str = "") -> None:
    left = max(0, (canvas.width - max(map(len, rows), default=0)) // 2)
    top = max(0, (canvas.height - len(rows)) // 2)
    for y, row in enumerate(rows):
        canvas.text(left, top + y, row, style)


@lru_cache(maxsize=4096)
def _pair(upper: str, lower: str) -> str:
    return "".join(_HALVES[halves] for halves in zip(upper, lower.ljust(len(upper)), strict=True))


def paired(bitmap: Bitmap) -> tuple[str, ...]:
    """Two rows of pixels to each row of half blocks."""
    return tuple(map(_pair, bitmap[0::2], (*bitmap[1::2], "")))
