"""Paints each kind of cue."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from hybridctl.console.participant import pictures, pixels
from hybridctl.console.participant.lettering import draw_large
from hybridctl.console.participant.presenter import Scene
from hybridctl.console.text.formatting import clock_time
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, wrapped

OnKey = Callable[[str], None]

_BEND_S = 4.0  # about how long the arm takes to bend and straighten
_TILE_STYLES = {
    "red": "bold bright_white on red",
    "magenta": "bold bright_white on magenta",
    "blue": "bold bright_white on blue",
    "light blue": "black on bright_cyan",
    "green": "black on green",
    "yellow": "black on bright_yellow",
    "white": "black on bright_white",
    "off": "",
}


def paint(canvas: Canvas, scene: Scene, now: float, press: OnKey) -> None:
    cue = scene.cue
    if cue.tiles:
        _tiles(canvas, scene, press)
        return
    if cue.remark and not cue.text:  # between trials, so that it draws no eye in one
        canvas.centre(canvas.height - 1, cue.remark, palette.MUTED)
    headline, _, details = cue.text.partition("\n")
    if cue.subtraction:
        details, _, headline = cue.text.rpartition("\n")
    caption = f"{headline}\n{details}".strip()
    if cue.self_paced:
        caption += "\n\nPress Space to go on."
        canvas.on_click(partial(press, "space"))
    lines = wrapped(caption, min(76, canvas.width - 2))[: canvas.height]
    caption_top = max(0, canvas.height - len(lines) - 1)
    third = canvas.height // 3
    scale = max(1, round(canvas.width / 90))  # the same for every cue, which is calmer
    if cue.picture is None and (cue.subtraction or cue.self_paced):
        heading, picture = canvas.area(1, 1, canvas.width - 2, caption_top - 2), None
        scale *= 2 if cue.subtraction else 1
    else:
        heading, picture = canvas.area(1, 1, canvas.width - 2, third - 1), cue.picture or "cross"
    if picture == "blank":
        heading = canvas.area(1, third, canvas.width - 2, third)
    is_large = draw_large(heading, headline, max_scale=scale)
    if not is_large and headline:
        heading.paragraph(heading.height // 2, headline, palette.STRONG, centred=True)
        lines = lines[len(wrapped(headline, min(76, canvas.width - 2))) :]
    for row, line in enumerate(lines):
        canvas.centre(caption_top + row, line, palette.MUTED if is_large and not row else "")

    middle = canvas.area(0, third + 1, height=caption_top - third - 2)
    if cue.rating:
        _scale(middle, cue.keys, scene.answer, press)
    elif cue.colour:
        swatch = middle.area(canvas.width // 2 - 10, middle.height // 2 - 3, 20, 5)
        _tile(swatch, cue.colour.upper(), _TILE_STYLES[cue.colour])
    elif cue.drawing:
        pixels.draw_centred(middle, tuple(cue.drawing.expandtabs().split("\n")))
    elif picture in ("cross", "dot"):
        pictures.draw_fixation(canvas, picture)
    elif picture is not None and picture != "blank":
        _picture(middle, picture, scene.elapsed(now), cue.duration_s)


def _picture(canvas: Canvas, name: str, elapsed: float, duration: float) -> None:
    if name == "arm":
        bends = max(1, round(duration / _BEND_S))  # whole ones, so that it ends straight
        phase = 2 * math.pi * bends * min(1.0, elapsed / max(duration, 0.001))
        pictures.draw_arm(canvas, (1 - math.cos(phase)) / 2, palette.ACCENT)
    elif name == "countdown":
        left = max(1, math.ceil(duration - elapsed))
        text = clock_time(left) if duration >= 60 else str(left)
        if not draw_large(canvas.area(0, 1, height=canvas.height - 2), text, palette.ACCENT):
            canvas.centre(canvas.height // 2, text, palette.STRONG)
    else:
        pictures.draw_picture(canvas, name, palette.ACCENT)


def _tile(canvas: Canvas, label: str, style: str, chosen: bool = False) -> None:
    """The frame and the word make it readable without colour."""
    canvas.fill(style=style)
    canvas.panel(style=style)
    canvas.centre((canvas.height - 1) // 2, f">{label}<" if chosen else label, style)


def _tiles(canvas: Canvas, scene: Scene, press: OnKey) -> None:
    cue, tiles = scene.cue, scene.cue.tiles or ()
    height = max(3, canvas.height // 5)
    width = max(14, 3 * height)
    radius_y = (canvas.height - height) / 2
    radius_x = min((canvas.width - width) / 2, max(2.1 * radius_y, 1.7 * width))
    for place, (key, colour) in enumerate(zip(cue.keys, tiles, strict=True)):
        angle = 2 * math.pi * place / len(tiles)
        x = round((canvas.width - width) / 2 + radius_x * math.sin(angle))
        tile = canvas.area(x, round(radius_y * (1 - math.cos(angle))), width, height)
        _tile(tile, colour.upper(), _TILE_STYLES[colour], chosen=key == scene.answer)
        tile.centre((height + 1) // 2, f" {key} ", _TILE_STYLES[colour])
        tile.on_click(partial(press, key))
    middle = canvas.height // 2
    task = f"watch {cue.colour.upper()}" if cue.n and cue.colour else "press OFF"
    canvas.centre(middle - 2, f"{cue.n}-back: {task}", palette.STRONG)
    canvas.centre(middle, f"Score {scene.score}", palette.MUTED)


def _scale(canvas: Canvas, keys: Sequence[str], answer: str | None, press: OnKey) -> None:
    pitch = min(12, canvas.width // len(keys))
    left, top = (canvas.width - pitch * len(keys)) // 2, max(0, canvas.height // 2 - 3)
    for place, key in enumerate(keys):
        box = canvas.area(left + place * pitch, top, pitch - 1, 5)
        _tile(box, key, palette.STRONG, chosen=key == answer)
        box.on_click(partial(press, key))
    canvas.text(left + 1, top + 5, "not at all")
    canvas.right(left + pitch * len(keys) - 2, top + 5, "very")
