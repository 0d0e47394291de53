"""A grid of character cells to draw on. What falls outside it is clipped."""

from collections.abc import Callable
from copy import copy
from functools import cache
from itertools import groupby
from textwrap import wrap

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip

from hybridctl.console.text.formatting import printable
from hybridctl.console.widgets import palette

Click = Callable[[], object]
Span = tuple[str, str]  # text, and a style such as "bold red"


class Canvas:
    """All text is shown literally: markup and escape codes have no effect."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._left = self._top = 0
        self._chars = [[" "] * width for _ in range(height)]
        self._styles = [[""] * width for _ in range(height)]
        self._clicks: list[tuple[Region, Click]] = []

    def area(self, x: int, y: int, width: int | None = None, height: int | None = None) -> "Canvas":
        """A part of this canvas with its own origin. By default it reaches the far edges."""
        x, y = max(0, x), max(0, y)
        part = copy(self)
        part._left, part._top = self._left + x, self._top + y
        part.width = max(0, min(self.width - x, self.width if width is None else width))
        part.height = max(0, min(self.height - y, self.height if height is None else height))
        return part

    def text(self, x: int, y: int, text: str, style: str = "", width: int | None = None) -> int:
        """Write one line, cut with … if it is over `width`. Returns the column after it."""
        room = self.width - x if width is None else min(width, self.width - x)
        if not 0 <= y < self.height or room <= 0:
            return x
        text = printable(text)
        if (length := cell_len(text)) > room:
            text, length = set_cell_size(text, room - 1) + "…", room
        cells = list(text) if length == len(text) else _cells(text)
        if x < 0:
            cells, x = cells[-x:], 0
        start, end = self._left + x, self._left + x + len(cells)
        self._chars[self._top + y][start:end] = cells
        self._styles[self._top + y][start:end] = [style] * len(cells)
        return x + len(cells)

    def overlay(self, y: int, cells: list[str], style: str) -> None:
        """Lay a whole row of drawing characters over this one, which shows through the blanks."""
        row = slice(self._left, self._left + self.width)
        chars, styles = self._chars[self._top + y], self._styles[self._top + y]
        if not any(styles[row]) and chars[row].count(" ") == self.width:
            chars[row], styles[row] = cells, [style] * self.width
            return
        for x, cell in enumerate(cells, self._left):
            if cell != " ":
                chars[x], styles[x] = cell, style

    def underlay(self, x: int, char: str, style: str) -> None:
        """Draw a line down one column, behind what is there."""
        for y in range(self._top, self._top + self.height) if 0 <= x < self.width else ():
            if self._chars[y][self._left + x] == " ":
                self._chars[y][self._left + x], self._styles[y][self._left + x] = char, style

    def paste(self, other: "Canvas") -> None:
        """Copy a whole canvas of this size, without its clicks."""
        row = slice(self._left, self._left + self.width)
        for y in range(self.height):
            self._chars[self._top + y][row] = other._chars[y]
            self._styles[self._top + y][row] = other._styles[y]

    def spans(self, x: int, y: int, *spans: Span) -> int:
        for text, style in spans:
            x = self.text(x, y, text, style)
        return x

    def right(self, end: int, y: int, text: str, style: str = "") -> int:
        """Write so that the text ends before column `end`. Returns its first column."""
        x = max(0, end - cell_len(printable(text)))
        self.text(x, y, text, style, end - x)
        return x

    def centre(self, y: int, text: str, style: str = "") -> None:
        self.text(max(0, (self.width - cell_len(printable(text))) // 2), y, text, style)

    def paragraph(self, y: int, text: str, style: str = "", centred: bool = False) -> int:
        """Write wrapped text. Returns the row after it."""
        for line in wrapped(text, self.width):
            if centred:
                self.centre(y, line, style)
            else:
                self.text(0, y, line, style)
            y += 1
        return y

    def message(self, headline: str, detail: str = "") -> None:
        """Say, in the middle, why there is nothing else to show."""
        y = max(0, self.height // 2 - 2)
        y = self.paragraph(y, headline, palette.STRONG, centred=True)
        self.paragraph(y + 1, detail, palette.MUTED, centred=True)

    def fill(self, char: str = " ", style: str = "") -> None:
        for y in range(self.height):
            self.text(0, y, char * self.width, style)

    def panel(self, title: str = "", note: str = "", style: str = palette.MUTED) -> "Canvas":
        """Draw a frame round the edge, and return the padded area inside it."""
        across = "─" * (self.width - 2)
        self.text(0, 0, f"╭{across}╮", style)
        for y in range(1, self.height - 1):
            self.text(0, y, "│", style)
            self.text(self.width - 1, y, "│", style)
        self.text(0, self.height - 1, f"╰{across}╯", style)
        end = self.text(1, 0, f" {title} ", palette.HEADING, self.width - 2) if title else 1
        if note and end + cell_len(note) + 4 <= self.width:
            self.right(self.width - 1, 0, f" {note} ")
        return self.area(2, 1, self.width - 4, self.height - 2)

    def on_click(self, click: Click) -> None:
        """Call `click` when the mouse clicks this area. The last one drawn wins."""
        self._clicks.append((Region(self._left, self._top, self.width, self.height), click))

    def click_at(self, x: int, y: int) -> Click | None:
        return next((click for at, click in reversed(self._clicks) if at.contains(x, y)), None)

    def same_row(self, other: "Canvas", y: int) -> bool:
        return self._chars[y] == other._chars[y] and self._styles[y] == other._styles[y]

    def changed_columns(self, other: "Canvas", y: int) -> range:
        """From the first cell of a row that looks different on `other` to the last."""
        if self.width != other.width:
            return range(self.width)
        chars, styles = self._chars[y], self._styles[y]
        old_chars, old_styles = other._chars[y], other._styles[y]

        def first(columns: range) -> int:
            return next(
                (x for x in columns if chars[x] != old_chars[x] or styles[x] != old_styles[x]), 0
            )

        start, last = first(range(self.width)), first(range(self.width - 1, -1, -1))
        if "" in chars or "" in old_chars:  # a wide character must not be cut in two
            return range(self.width)
        return range(start, last + 1)

    def strip(self, y: int) -> Strip:
        """Blanks join the run before them where that looks the same, which saves escape codes."""
        chars, start = self._chars[y], 0
        runs: list[Span] = []
        for style, cells in groupby(self._styles[y]):
            end = start + len(list(cells))
            text, start = "".join(chars[start:end]), end
            if runs and (
                style == runs[-1][1] or (text.isspace() and _ink_only(style, runs[-1][1]))
            ):
                runs[-1] = runs[-1][0] + text, runs[-1][1]
            else:
                runs.append((text, style))
        return Strip([Segment(text, _style(style)) for text, style in runs], self.width)


def wrapped(text: str, width: int) -> list[str]:
    return [
        line
        for part in text.split("\n")
        for line in wrap(printable(part), max(1, width), break_on_hyphens=False) or [""]
    ]


def _cells(text: str) -> list[str]:
    """A wide character leaves its second cell empty, and an accent joins the one before."""
    cells: list[str] = []
    for char in text:
        if width := cell_len(char):
            cells += [char] + [""] * (width - 1)
        elif cells and not "\ufe00" <= char <= "\ufe0f":  # those would change its width
            cells[-1] += char
    return cells


@cache
def _ink_only(*styles: str) -> bool:
    """Whether a blank is invisible in all of these styles."""
    return not any(s.reverse or s.bgcolor or s.underline or s.strike for s in map(_style, styles))


@cache
def _style(style: str) -> Style:
    return Style.parse(style)
