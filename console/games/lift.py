"""Draws the balloon, the stars and the storms between them."""

from itertools import pairwise

from hybridctl.console.games.moment import Moment
from hybridctl.console.games.scenery import Scroll, backdrop, sprite
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.sessions.experiment.games.lift import STORM_AFTER_S

_ENVELOPE = (" ▄███▄ ", "███████", " ▀███▀ ")
_BASKET = ("  \\ /  ", "  ▀▀▀  ")
_HILLS = "▂▂▃▃▄▄▃▃▂▂▁▁▁▁▂▃▄▅▅▄▃▂▁▁▁▂▂▃▂▂▁▁"


def paint_lift(canvas: Canvas, moment: Moment) -> None:
    scroll, scene, lag_s = Scroll(canvas), moment.view.scene, moment.view.lag_s
    travel = max(1, canvas.height - 1 - len(_ENVELOPE + _BASKET))
    line = round((1 - scene.star_height) * travel)  # the balloon's top must reach this row
    travelled = moment.time * scroll.columns_per_s
    backdrop(canvas, canvas.height - 1, _HILLS, travelled, "dim green")
    canvas.text(0, line, "╌" * canvas.width, palette.MUTED)

    for prompt in moment.prompts:
        start = scroll.column(prompt.onset + lag_s)
        width = round(prompt.duration * scroll.columns_per_s)
        stars = tuple(("   " * (y % 2) + "★     " * width)[:width] for y in range(line))
        style = {"open": "bold yellow", "hit": palette.GOOD}.get(prompt.outcome, palette.MUTED)
        sprite(canvas, start, 0, stars, style)
    for before, after in pairwise(moment.prompts):
        start = scroll.column(before.end + STORM_AFTER_S + 2 * lag_s)
        width = scroll.column(after.onset) - start - 2
        if width > 2:
            cloud = (f" {'▒' * (width - 2)}", "▒" * width)
            rain = tuple((" " * (y % 3) + "/  " * width)[:width] for y in range(line - 2))
            sprite(canvas, start, 0, (cloud + rain)[:line], "blue")

    top = round((1 - scene.height) * travel)
    aloft = scene.height >= scene.star_height
    sprite(canvas, scroll.player - 3, top, _ENVELOPE, "bright_red" if aloft else "red")
    sprite(canvas, scroll.player - 3, top + len(_ENVELOPE), _BASKET, "yellow")
