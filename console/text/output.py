"""Results go to stdout; progress and errors go to stderr."""

import errno
import json
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TextIO

from hybridctl.console.text.formatting import printable
from hybridctl.console.text.streams import is_reader_gone
from hybridctl.processing.errors import HybridctlError

if TYPE_CHECKING:
    from rich.console import Console


def say(text: str) -> None:
    """Print progress or an error. The work goes on if nobody is left to read it."""
    try:
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        give_up_on(sys.stderr)


def result(text: str) -> None:
    _print_result(printable(text))


def print_json(content: Any) -> None:
    from hybridctl.sessions.common.plain_data import plain  # --help does without msgspec

    _print_result(json.dumps(plain(content), indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Aligned columns, with no frame and no wrapping, so that a row can be piped to grep."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        result("  ".join(map(str.ljust, row, widths)).rstrip())


def give_up_on(stream: TextIO) -> None:
    """Send all that is still to be written nowhere, or it would fail again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _print_result(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if is_reader_gone(error):
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error  # typer ends quietly
        give_up_on(sys.stdout)
        raise HybridctlError(
            f"The result could not be printed: {error.strerror}. Check where stdout goes."
        ) from error


def rich_console(stderr: bool = False) -> "Console":
    """Markup is off. Pass users' text through `printable` as well."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
