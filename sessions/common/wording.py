"""Wording that the report and the console share."""

import re
import shlex
import sys


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rough_time(seconds: float) -> str:
    if seconds < 60:
        return "less than a minute"
    if seconds < 2 * 3600:
        return f"about {counted(round(seconds / 60), 'minute')}"
    return f"about {counted(round(seconds / 3600), 'hour')}"


def quoted(argument: object) -> str:
    """As it must be typed in a command that a message suggests."""
    text = str(argument)
    if sys.platform == "win32":  # for cmd and PowerShell alike, which both act on & and brackets
        return text if re.fullmatch(r"[\w.:\\/~-]+", text) else f'"{text}"'
    return shlex.quote(text)
