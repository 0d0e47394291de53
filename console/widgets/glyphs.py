"""Fallbacks for terminals that lack characters. Draw in Unicode: they apply on the way out."""

import os
import sys
import unicodedata
from functools import cache
from typing import Literal

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

Repertoire = Literal["unicode", "basic", "ascii"]

BRAILLE = 0x2800
DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row, then column

# What the Linux console's fonts hold beyond Latin-1.
_BASIC = set("─│┌┐└┘├┤┬┴┼█░▒↑↓←→▲▼Ω")
_BASIC_STAND_INS = dict(zip("╭╮╰╯━┊╌▓", "┌┐└┘█│─▒", strict=True))
_ASCII_STAND_INS = {
    char: stand_in
    for chars, stand_in in {
        "─╌–—−▃▄": "-", "━═▅": "=", "│┃║▏▕▎▍▌▐": "|", "┊": ":", "╭╮╰╯┌┐└┘├┤┬┴┼✓±": "+",
        "█▇▓▉▊▋■": "#", "░·▂": ".", "▒": ":", "▁": "_", "▆●•◆★♥": "*", "○◯◇°": "o", "✗×": "x",
        "▲↑△▀": "^", "▼↓▽": "v", "◀←◂‹≤": "<", "▶→▸›≥": ">", "…≈": "~", "╱": "/", "╲": "\\",
        "µμ": "u", "²": "2", "Ω": "R", "‘’": "'", "“”": '"',
    }.items()
    for char in chars
}  # fmt: skip


def repertoire() -> Repertoire:
    """What this terminal can show."""
    locale = os.environ.get("LC_ALL") or os.environ.get("LC_CTYPE") or os.environ.get("LANG")
    if sys.flags.utf8_mode and locale == "C.UTF-8" and not os.environ.get("LC_ALL"):
        locale = os.environ.get("LANG")  # Python has set LC_CTYPE itself
    encoding = (sys.__stdout__ and sys.__stdout__.encoding) or ""
    # Python speaks UTF-8 even in the C locale, so its encoding alone does not tell.
    if locale in ("C", "POSIX") or not encoding.lower().startswith("utf"):
        return "ascii"
    return "basic" if os.environ.get("TERM") == "linux" else "unicode"


def plus_minus() -> str:
    """Like `kilohms`, it has no stand-in of the same width."""
    return "+-" if repertoire() == "ascii" else "±"


def kilohms() -> str:
    return "kOhm" if repertoire() == "ascii" else "kΩ"


class Fallback(LineFilter):
    """Replaces each character that the terminal lacks with one of the same width."""

    def __init__(self, available: Repertoire) -> None:
        super().__init__(enabled=available != "unicode")
        self._basic = available == "basic"

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            segment
            if segment.text.isascii()
            else Segment("".join([_stand_in(c, self._basic) for c in segment.text]), segment.style)
            for segment in segments
        ]


@cache
def _stand_in(char: str, basic: bool) -> str:
    if char.isascii() or (basic and (char in _BASIC or ord(char) < 256)):
        return char
    if basic and char in _BASIC_STAND_INS:
        return _BASIC_STAND_INS[char]
    if char in _ASCII_STAND_INS:
        return _ASCII_STAND_INS[char]
    if 0 <= (dots := ord(char) - BRAILLE) < 256:
        rows = [row for row, bits in enumerate(DOT_BITS) if dots & sum(bits)]
        if not rows:
            return " "
        return "|" if len(rows) == 4 else "'--."[round(sum(rows) / len(rows))]
    unaccented = unicodedata.normalize("NFKD", char)[0]
    return (unaccented if unaccented.isascii() else "?") * cell_len(char)
