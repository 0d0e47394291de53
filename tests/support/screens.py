"""Drives the console in process, and turns its screen into text or a picture."""

import asyncio
import time
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

import psutil
from rich.cells import cell_len
from rich.style import Style
from rich.terminal_theme import TerminalTheme

from hybridctl.console.viewer.app import ConsoleApp
from hybridctl.console.viewer.starting import start_recorder
from hybridctl.console.widgets.glyphs import BRAILLE, DOT_BITS
from support import pause_after, shows_all


class Console:
    def __init__(self, pilot):
        self.pilot, self.app, self.recorder = pilot, pilot.app, pilot.app.recorder

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def text(self):
        return "\n".join(strip.text.rstrip() for strip in self.strips)

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def click(self, text):
        """Click where the screen first shows `text`."""
        await self.shows(text)
        y, line = next(row for row in enumerate(self.text.split("\n")) if text in row[1])
        await self.pilot.click(offset=(cell_len(line[: line.index(text)]), y))

    async def until(self, condition, timeout=90):
        deadline = time.monotonic() + timeout
        while True:
            began = time.thread_time()
            if value := condition():
                return value
            assert self.app.is_running, "the console ended"
            assert time.monotonic() < deadline, f"the condition never held:\n{self.text}"
            await asyncio.sleep(max(0.05, pause_after(began)))

    async def shows(self, *texts):
        await self.until(lambda: shows_all(self.text, texts))

    def save_png(self, path):
        picture(self.strips).save(path, optimize=True)


@asynccontextmanager
async def open_console(
    *devices, size=(80, 24), montage=None, speed=1.0, seed=1, client=None, **app
):
    """The real console on a real recorder (none without devices), which is ended afterwards."""
    if devices:
        client = start_recorder(list(devices), montage, seed=seed, speed=speed)
    try:
        async with ConsoleApp(client, **app).run_test(size=size) as pilot:
            yield Console(pilot)
    finally:
        if devices and psutil.pid_exists(client.id):
            psutil.Process(client.id).terminate()


def _rgb(*colours):
    return [tuple(bytes.fromhex(colour)) for colour in colours]


_THEME = TerminalTheme(
    *_rgb("14171f", "d8dee9"),
    _rgb("14171f", "f2646e", "7ed491", "f0c565", "5b9cf5", "c792ea", "5fcfe0", "d8dee9"),
    _rgb("5c6577", "ff8089", "9be8ab", "ffd98a", "74b0ff", "dcb0f5", "8ae4f0", "ffffff"),
)
_CELL, _MARGIN, _ZOOM = (20, 40), 24, 2  # drawn large, then reduced
_ARMS = {"─": "lr", "│": "ud", "╭": "rd", "╮": "ld", "╰": "ru", "╯": "lu", "├": "udr", "┤": "udl"}


def picture(strips):
    """Cell by cell, as a terminal would draw it."""
    from PIL import Image, ImageDraw

    width, height = _CELL
    size = strips[0].cell_length * width + 2 * _MARGIN, len(strips) * height + 2 * _MARGIN
    image = Image.new("RGB", size, _THEME.background_color)
    draw = ImageDraw.Draw(image)
    for row, strip in enumerate(strips):
        x, y = _MARGIN, _MARGIN + row * height
        for text, style, _ in strip:
            ink, paper = _colours(style or Style())
            if text:
                draw.rectangle((x, y, x + cell_len(text) * width - 1, y + height - 1), paper)
            for char in text:
                _draw_char(draw, x, y, char, ink, bool(style and style.bold))
                x += cell_len(char) * width
    return image.reduce(_ZOOM)


def _colours(style):
    ink = style.color.get_truecolor(_THEME) if style.color else _THEME.foreground_color
    paper = style.bgcolor.get_truecolor(_THEME, False) if style.bgcolor else _THEME.background_color
    if style.dim:
        ink = tuple((a + b) // 2 for a, b in zip(ink, paper, strict=True))
    return (paper, ink) if style.reverse else (ink, paper)


def _draw_char(draw, x, y, char, ink, bold):
    width, height = _CELL
    right, bottom, middle, centre = x + width - 1, y + height - 1, y + height // 2, x + width // 2
    if 0 <= (dots := ord(char) - BRAILLE) < 256:
        for row, bits in enumerate(DOT_BITS):
            for side in (0, 1):
                if dots & bits[side]:
                    left, top = x + 2 + side * 10, y + 2 + row * 10
                    draw.ellipse((left, top, left + 6, top + 6), ink)
    elif "▁" <= char <= "█":
        draw.rectangle((x, y + height - (ord(char) - 0x2580) * height // 8, right, bottom), ink)
    elif char == "▀":
        draw.rectangle((x, y, right, middle - 1), ink)
    elif char == "━":
        draw.rectangle((x, middle - 4, right, middle + 5), ink)
    elif char in _ARMS:
        ends = {"l": (x, middle), "r": (right, middle), "u": (centre, y), "d": (centre, bottom)}
        for arm in _ARMS[char]:
            (x0, x1), (y0, y1) = map(sorted, zip(ends[arm], (centre, middle), strict=True))
            draw.rectangle((x0, y0, min(right, x1 + 1), min(bottom, y1 + 1)), ink)
    elif char != " ":
        draw.text((x, y), char, ink, _font(bold))


@cache
def _font(bold):
    import matplotlib
    from PIL import ImageFont

    fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    return ImageFont.truetype(fonts / f"DejaVuSansMono{'-Bold' * bold}.ttf", 33)
