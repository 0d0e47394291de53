"""Numbers and durations as people type them."""

import math
import re
import unicodedata

from hybridctl.processing.errors import InputError

_UNITS_S = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    "ms": 0.001,
}
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)"
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d(?:[.,]\d+)?)")
_PART = re.compile(rf"({_NUMBER}) ?([a-z]*)\.? ?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_LONGEST_TEXT = 64


def parse_decimal(text: str) -> float:
    """A finite number, with a decimal point or a decimal comma."""
    tidy = _tidy(text)
    if _THOUSANDS.fullmatch(tidy):
        whole, decimal = tidy.replace(",", ""), float(tidy.replace(",", "."))
        raise InputError(f"'{text}' could mean {whole} or {decimal:g}. Write one of those.")
    try:
        number = float(tidy.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"'{text}' is not a number. Write it as 2 or 1.5.")
    return number


def parse_duration(text: str) -> float:
    """Seconds from 90, 1.5, 1,5, 90s, 5 min, 1h30m, 5:00 (minutes) or 1:30:00 (hours)."""
    tidy = _tidy(text)
    if len(tidy) <= _LONGEST_TEXT:
        if clock := _CLOCK.fullmatch(tidy):
            hours, minutes, seconds = clock.groups("0")
            return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
        if re.fullmatch(rf"[-+]?{_NUMBER}(e[-+]?\d+)?", tidy):
            return parse_decimal(text)
        if (total_s := _sum_of_parts(tidy)) is not None:
            return total_s
    raise InputError(
        f"'{text}' is not a length of time. Write it as 90 (seconds), 5m, 1h30m or 5:00."
    )


def _sum_of_parts(text: str) -> float | None:
    """The units must fall from left to right. In 1h30 and 2m30, the last one is understood."""
    total_s, unit_s, at = 0.0, math.inf, 0
    while part := _PART.match(text, at):
        number, word = part.groups()
        understood = not word and part.end() == len(text) and unit_s in (3600, 60)
        smaller_s = unit_s / 60 if understood else _UNITS_S.get(word, math.inf)
        if smaller_s >= unit_s:
            return None
        unit_s, at = smaller_s, part.end()
        total_s += parse_decimal(number) * unit_s
    return total_s if text and at == len(text) else None


def _tidy(text: str) -> str:
    """Wide digits and non-breaking spaces come with text that is pasted."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())
