"""The names that Windows refuses, or takes for something else than a file."""

import re
import sys
from pathlib import Path

WINDOWS = sys.platform == "win32"

# Whatever follows a full stop, and in any case: aux.csv is the first serial port.
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\..*)?", re.I | re.S)
# A colon is not even refused: what is written to 10:30.h5 is hidden inside a file named 10.
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_LONGEST_PATH = 259 - len("..partial")  # a draft's or a journal's name must fit beside it


def name_problem(path: Path) -> str | None:
    """Why this system cannot make a file or folder of that name, and what to do."""
    if not WINDOWS or path.name in ("", ".."):
        return None
    if device := _DEVICE.fullmatch(path.name):
        return f"Windows keeps the name {device[1].upper()} for a device. Choose another name."
    if forbidden := _FORBIDDEN.search(path.name):
        return f"Windows allows no {forbidden[0]!r} in a name. Choose another name."
    if path.name.endswith((".", " ")):
        return "Windows drops a full stop or a space at the end of a name. Leave it out."
    whole = str(path.absolute())
    if len(whole) > _LONGEST_PATH and not (whole.startswith("\\\\?\\") or _has_long_paths()):
        return (
            f"Its whole path has {len(whole)} characters, and Windows leaves room for "
            f"{_LONGEST_PATH}. Choose a shorter name or folder."
        )
    return None


def _has_long_paths() -> bool:
    """An administrator can lift the limit."""
    if sys.platform == "win32":
        import ctypes

        ask = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
        return ask is not None and bool(ask() & 0xFF)  # it returns one byte
    return False
