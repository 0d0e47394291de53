"""Expands `*.h5` on Windows, whose shells leave that to the program.

Typer would do it to every argument, and expand %NAME% and $NAME too, which rewrites the text of a
marker or a note. Here only what looks like a pattern of files is touched.
"""

import glob
import os
import re
import sys

WINDOWS = sys.platform == "win32"

_LIKE_A_PATH = re.compile(r"[\\/]|\.[\w*?]+$")
_FREE_TEXT_COMMANDS = ("mark",)


def expanded(arguments: list[str]) -> list[str]:
    if not WINDOWS or (arguments and arguments[0].lower() in _FREE_TEXT_COMMANDS):
        return arguments
    return [name for argument in arguments for name in _matches(argument)]


def _matches(argument: str) -> list[str]:
    if argument.startswith(("~/", "~\\")):
        argument = os.path.expanduser(argument)  # noqa: PTH111 (it keeps a final slash)
    if not (re.search(r"[*?]", argument) and _LIKE_A_PATH.search(argument)):
        return [argument]
    pattern = argument.replace("[", "[[]")  # brackets are ordinary in a Windows name
    return sorted(glob.glob(pattern, recursive=True)) or [argument]  # noqa: PTH207
