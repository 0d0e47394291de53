"""Fits positions to a canvas: within a head seen from above, or as a probe lays them out."""

import math
from dataclasses import dataclass

from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import Dots

_MIN_OUTLINE = 0.8  # the ring through Fpz, T7 and Oz, where head maps usually end
_MOST_PROBE_STRETCH = 2.0


@dataclass(frozen=True)
class Frame:
    width: int
    height: int
    on_head: bool
    origin: tuple[float, float]  # the column and row of position (0, 0)
    unit: tuple[float, float]  # columns and rows for each unit of position
    edge: float = 1.0  # the head's radius, as a position

    def cell(self, x: float, y: float) -> tuple[float, float]:
        return self.origin[0] + x * self.unit[0], self.origin[1] - y * self.unit[1]

    def holds(self, column: float, row: float) -> bool:
        """Whether a point is on the scalp, clear of its outline."""
        across, down = self.unit[0] * self.edge - 0.7, self.unit[1] * self.edge - 0.6
        from_middle = (column - self.origin[0]) / across, (row - self.origin[1]) / down
        return not self.on_head or math.hypot(*from_middle) <= 1

    def outline(self, canvas: Canvas) -> None:
        """A probe gets none, since its source does not say where on the head it sits."""
        if not self.on_head:
            return
        dots, middle = Dots(canvas), self.origin
        across, down = self.unit[0] * self.edge, self.unit[1] * self.edge
        x, y, wide, high = middle[0] * 2 - 0.5, middle[1] * 4 - 0.5, across * 2, down * 4 - 1
        steps = int(wide * 7)
        for step in range(steps):
            cos, sin = math.cos(math.tau * step / steps), math.sin(math.tau * step / steps)
            dots.dot(x + wide * cos, y + high * sin)
            if cos > 0 and step % 4 == 0:
                for side in (-1, 1):
                    dots.dot(x + side * (wide + 3 * cos), y + high * 0.17 * sin)
        for side in (-1, 1):
            dots.line(x + side * 4, y - high, x, y - high - 4)
        dots.draw(palette.MUTED)
        canvas.text(round(middle[0] - across), round(middle[1] - down), "L", palette.MUTED)
        canvas.text(round(middle[0] + across) - 1, round(middle[1] - down), "R", palette.MUTED)


def frame_for(
    canvas: Canvas, places: list[tuple[float, float]], on_head: bool, stretch: float = 1.0
) -> Frame | None:
    """None if there is no room. A head may be `stretch` times too broad, to make room for names."""
    width, height = canvas.width, canvas.height
    if not places or width < 12 or height < 4:
        return None
    if on_head:
        down = min(height // 2 - 0.5, (width - 4) / 4)
        across = min(down * 2 * stretch, (width - 4) / 2)
        edge = max(_MIN_OUTLINE, *(math.hypot(*place) + 0.06 for place in places))
        origin = width / 2, height // 2 + 0.5
        return Frame(width, height, True, origin, (across / edge, down / edge), edge)
    (left, right), (bottom, top) = ((min(axis), max(axis)) for axis in zip(*places, strict=True))
    across = (width - max(4.0, width / 9)) / max(right - left, 1e-3)
    down = (height - max(1.5, height / 6)) / max(top - bottom, 1e-3)
    most = 1.3 if stretch == 1 else _MOST_PROBE_STRETCH
    across, down = min(across, 2 * down * most), min(down, across / 2 * most)
    origin = width / 2 - (left + right) / 2 * across, height / 2 + (bottom + top) / 2 * down
    return Frame(width, height, False, origin, (across, down))
