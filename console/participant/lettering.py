"""Large capitals, for text that is read from an armchair."""

from hybridctl.console.participant import pixels
from hybridctl.console.widgets.canvas import Canvas

_SHEETS = {
    "ABCDEFGHIJKLM": """
        .##. ###. .### ###. #### #### .### #..# ### ...# #..# #... #...#
        #..# #..# #... #..# #... #... #... #..# .#. ...# #.#. #... ##.##
        #### ###. #... #..# ###. ###. #.## #### .#. ...# ##.. #... #.#.#
        #..# #..# #... #..# #... #... #..# #..# .#. #..# #.#. #... #...#
        #..# ###. .### ###. #### #... .### #..# ### .##. #..# #### #...#""",
    "NOPQRSTUVWXYZ": """
        #..# .##. ###. .##. ###. .### ##### #..# #...# #...# #...# #...# ####
        ##.# #..# #..# #..# #..# #... ..#.. #..# #...# #...# .#.#. .#.#. ...#
        #.## #..# ###. #..# ###. .##. ..#.. #..# #...# #.#.# ..#.. ..#.. .##.
        #..# #..# #... #.#. #.#. ...# ..#.. #..# .#.#. ##.## .#.#. ..#.. #...
        #..# .##. #... .#.# #..# ###. ..#.. .##. ..#.. #...# #...# ..#.. ####""",
    "0123456789": """
        ### .#. ### ### #.# ### ### ### ### ###
        #.# ##. ..# ..# #.# #.. #.. ..# #.# #.#
        #.# .#. ### ### ### ### ### ..# ### ###
        #.# .#. #.. ..# ..# ..# #.# ..# #.# ..#
        ### ### ### ### ..# ### ### ..# ### ###""",
    " -+=.,:!?'": """
        .. ... ... ... . .. . # ###. #
        .. ... .#. ### . .. # # ...# #
        .. ### ### ... . .. . # .##. .
        .. ... .#. ### . .# # . .... .
        .. ... ... ... # #. . # .#.. .""",
}
_GLYPHS = {
    char: [row.split()[place].replace(".", " ") for row in sheet.strip().split("\n")]
    for chars, sheet in _SHEETS.items()
    for place, char in enumerate(chars)
}


def draw_large(canvas: Canvas, text: str, style: str = "", max_scale: int = 6) -> bool:
    """As large as fits, in the middle. False if it cannot be done, as in another script."""
    text = " ".join(text.upper().split())
    if not text or not set(text) <= _GLYPHS.keys():
        return False
    for scale in range(max_scale, 0, -1):
        lines = _wrap(text, canvas.width // scale)
        width = max(map(_width, lines))
        rows = [row.center(width) for line in lines for row in (*_rows(line), "")][:-1]
        bitmap = tuple("".join(dot * scale for dot in row) for row in rows for _ in range(scale))
        cells = pixels.cell_rows(bitmap, widen=False)
        if len(cells) <= canvas.height and width * scale <= canvas.width:
            pixels.draw_centred(canvas, cells, style)
            return True
    return False


def _rows(line: str) -> list[str]:
    return [" ".join(parts) for parts in zip(*(_GLYPHS[char] for char in line), strict=True)]


def _width(line: str) -> int:
    return sum(len(_GLYPHS[char][0]) + 1 for char in line) - 1


def _wrap(text: str, width: int) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
