"""A head seen from above, nose up, with each channel at its position."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import Dots
from hybridctl.sessions.ipc.snapshots import ChannelQuality

_MIN_OUTLINE = 0.8  # the ring through Fpz, T7 and Oz, where head maps usually end
_STRETCH = 1.2  # labels are wide, so the head is drawn a little broad
_NUDGES = sorted(
    ((dx, dy) for dx in range(-8, 9) for dy in range(-2, 3)),
    key=lambda nudge: math.hypot(nudge[0], nudge[1] * 3.5),
)

Wish = tuple[float, float, int]  # a label's centre column, row, and width


def paint_head(
    canvas: Canvas,
    channels: list[ChannelQuality],
    chosen: str | None,
    choose: Callable[[str], None],
) -> None:
    """Channels that are too many for their names to fit show only their signs."""
    placed = [(channel, channel.position) for channel in channels if channel.position]
    if not placed:
        canvas.message("", "These channels have no known positions.")
        return
    down = min(canvas.height // 2 - 0.5, (canvas.width - 4) / 4 / _STRETCH)  # radius, in rows
    if down < 2:
        return
    across, middle = down * 2 * _STRETCH, (canvas.width / 2, canvas.height // 2 + 0.5)
    _outline(canvas, middle, across, down)
    edge = max(_MIN_OUTLINE, *(math.hypot(*position) + 0.05 for _, position in placed))
    signs = [palette.VERDICT_SIGNS[channel.verdict] for channel, _ in placed]
    form = " {} {} " if down >= 11 and len(placed) <= 16 else "{}{}"
    labels = [form.format(sign, c.name) for sign, (c, _) in zip(signs, placed, strict=True)]
    if sum(len(label) + 1 for label in labels) > across * down * 1.3:
        labels = signs
    wishes = tuple(
        (middle[0] + x / edge * across, middle[1] - y / edge * down, len(label))
        for (_, (x, y)), label in zip(placed, labels, strict=True)
    )
    for (channel, _), label, (x, y) in zip(placed, labels, _arranged(wishes), strict=True):
        style = palette.VERDICT_STYLES[channel.verdict]
        style = "bold reverse" if channel.name == chosen else f"{style} reverse"
        x = max(0, min(canvas.width - len(label), x))
        canvas.text(x, y, label, style)
        canvas.area(x, y, len(label), 1).on_click(partial(choose, channel.name))


def _outline(canvas: Canvas, middle: tuple[float, float], across: float, down: float) -> None:
    dots = Dots(canvas)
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


@lru_cache(maxsize=8)
def _arranged(wishes: tuple[Wish, ...]) -> list[tuple[int, int]]:
    """Each label's first cell: the nearest to its wish where it touches no other."""
    taken: set[tuple[int, int]] = set()
    places = []
    for centre, row, width in wishes:
        wish, gap = (round(centre - width / 2), int(row)), int(width > 1)
        candidates = ((wish[0] + dx, wish[1] + dy) for dx, dy in _NUDGES)
        x, y = next(
            (
                (x, y)
                for x, y in candidates
                if taken.isdisjoint((cell, y) for cell in range(x - gap, x + width + gap))
            ),
            wish,
        )
        taken.update((cell, y) for cell in range(x, x + width))
        places.append((x, y))
    return places
