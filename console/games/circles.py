"""Draws the row of circles."""

from math import cos, sin, tau

from hybridctl.console.games.moment import Moment
from hybridctl.console.participant import pixels
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import Dots


def paint_circles(canvas: Canvas, moment: Moment) -> None:
    count, filled = moment.view.scene.circles, moment.view.scene.filled
    rows = max(3, min(canvas.height - 2, (canvas.width // count - 3) // 2, 13))
    pitch = 2 * rows + 3
    left, top = (canvas.width - pitch * count + 3) // 2, (canvas.height - rows) // 2
    for place in range(count):
        area = canvas.area(left + place * pitch, top, 2 * rows, rows)
        if place < filled:
            _disc(area, "bold yellow" if filled == count else palette.GOOD)
        else:
            at_stake = place == filled and moment.current is not None
            _ring(area, palette.HEADING if at_stake else palette.MUTED)


def _disc(canvas: Canvas, style: str) -> None:
    disc = pixels.rasterise([(0.5, 0.5, 0.5, 0.5, 0.5, 0.5)], 2 * canvas.height)
    for y, row in enumerate(pixels.paired(disc)):
        canvas.text(0, y, row, style)


def _ring(canvas: Canvas, style: str) -> None:
    dots = Dots(canvas)
    radius, steps = (dots.height - 1) / 2, 4 * dots.height
    for step in range(steps):
        angle = tau * step / steps
        dots.dot(radius * (1 + cos(angle)), radius * (1 + sin(angle)))
    dots.draw(style)
