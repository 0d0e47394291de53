"""Small charts made of characters. None stands for a value that is not known."""

from collections.abc import Sequence

from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.glyphs import BRAILLE, DOT_BITS

Values = Sequence[float | None]

_LEVELS = "▁▂▃▄▅▆▇█"
_BRAILLE_CELLS = [" ", *(chr(BRAILLE + dots) for dots in range(1, 256))]
# The bits for one column of a cell, filled from one row of dots down to another.
_RUNS = [
    [[sum(row[side] for row in DOT_BITS[top : end + 1]) for end in range(4)] for top in range(4)]
    for side in range(2)
]  # fmt: skip


def known(values: Values) -> list[float]:
    return [value for value in values if value is not None]


def resampled(values: Values, count: int) -> list[float | None]:
    """Stretch or average `values` to `count` points."""
    if len(values) == count:
        return list(values)
    points: list[float | None] = []
    for place in range(count):
        start = place * len(values) // count
        part = known(values[start : max(start + 1, (place + 1) * len(values) // count)])
        points.append(sum(part) / len(part) if part else None)
    return points


def sparkline(values: Values, low: float, high: float) -> str:
    """One character for each value. No bar is full height, so rows of them stay apart."""
    scale = 7 / (high - low) if high > low else 0.0
    return "".join(
        " " if value is None else _LEVELS[min(6, max(0, int((value - low) * scale)))]
        for value in values
    )


def meter(canvas: Canvas, fraction: float, style: str = palette.ACCENT) -> None:
    """A bar across the canvas, filled from the left."""
    filled = round(min(1.0, max(0.0, fraction)) * canvas.width)
    for y in range(canvas.height):
        canvas.spans(0, y, ("━" * filled, style), ("─" * (canvas.width - filled), palette.MUTED))


def bars(canvas: Canvas, values: Values, low: float, high: float, style: str = "") -> None:
    """A sparkline as tall as the canvas."""
    most = canvas.height * 8 - 1
    scale = most / (high - low) if high > low else 0.0
    eighths = [0 if v is None else min(most, max(1, round((v - low) * scale))) for v in values]
    for row in range(canvas.height):
        floor = row * 8
        line = "".join([_LEVELS[min(7, e - floor - 1)] if e > floor else " " for e in eighths])
        canvas.text(0, canvas.height - 1 - row, line, style)


class Dots:
    """Braille dots over a canvas: two across and four down in each cell. Call `draw` last."""

    def __init__(self, canvas: Canvas) -> None:
        self.width, self.height = canvas.width * 2, canvas.height * 4
        self._canvas = canvas
        self._cells = [[0] * canvas.width for _ in range(canvas.height)]

    def dot(self, x: float, y: float) -> None:
        across, down = round(x), round(y)
        if 0 <= across < self.width and 0 <= down < self.height:
            self._cells[down >> 2][across >> 1] |= DOT_BITS[down & 3][across & 1]

    def line(self, x0: float, y0: float, x1: float, y1: float) -> None:
        steps = max(1, round(max(abs(x1 - x0), abs(y1 - y0))))
        for step in range(steps + 1):
            self.dot(x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps)

    def curve(self, lows: Values, highs: Values, bottom: float, top: float) -> None:
        """Join the range in each column of dots. What is off the scale sticks to its edge."""
        last, cells = self.height - 1, self._cells
        if last < 0 or top <= bottom:
            return
        scale = self.height / (top - bottom)
        before: tuple[int, int] | None = None
        for x, low, high in zip(range(self.width), lows, highs, strict=False):
            if low is None or high is None:
                before = None
                continue
            upper, lower = int((top - high) * scale), int((top - low) * scale)
            upper = 0 if upper < 0 else last if upper > last else upper
            lower = 0 if lower < 0 else last if lower > last else lower
            start, end = upper, lower
            if before is not None:
                start, end = min(upper, before[1] + 1), max(lower, before[0] - 1)
            before, runs = (upper, lower), _RUNS[x & 1]
            while start >> 2 < end >> 2:
                cells[start >> 2][x >> 1] |= runs[start & 3][3]
                start = (start | 3) + 1
            cells[start >> 2][x >> 1] |= runs[start & 3][end & 3]

    def shared_with(self, other: "Dots") -> "Dots":
        """The cells in which both have dots, with the dots of both. A cell has one colour."""
        both = Dots(self._canvas)
        both._cells = [
            [a | b if a and b else 0 for a, b in zip(mine, theirs, strict=True)]
            for mine, theirs in zip(self._cells, other._cells, strict=True)
        ]
        return both

    def draw(self, style: str = "") -> None:
        """Cells without dots keep what they hold."""
        for y, row in enumerate(self._cells):
            if any(row):
                self._canvas.overlay(y, [_BRAILLE_CELLS[dots] for dots in row], style)


def line_chart(canvas: Canvas, values: Values, bottom: float, top: float, style: str = "") -> Dots:
    dots = Dots(canvas)
    points = resampled(values, dots.width)
    dots.curve(points, points, bottom, top)
    dots.draw(style)
    return dots
