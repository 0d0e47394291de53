"""Numbers and times as they are spelled in a table's cells. No I/O."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from hybridctl.processing.arrays import Floats

_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"})
_TIDY = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("'’\u00a0\u202f\u2009"))
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*(?<![.,][.,])|[.,]\d+|inf(inity)?)(e[+-]?\d{1,3})?", re.I)
_SPACED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d.{0,20}", re.I)
_LONGEST = 64


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(_NUMBER.fullmatch(_tidy(cell)))


def is_time(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _DATE.fullmatch(cell))


def is_zoneless_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell)) and not re.search(r"(z|[+-]\d\d:?\d\d)$", cell, re.I)


def decimal_mark(cells: Iterable[str], otherwise: str = ".") -> str | None:
    """The mark that the numbers show; None if all of their commas could part thousands."""
    votes: Counter[str] = Counter()
    doubtful: set[str] = set()
    for cell in (_tidy(cell) for cell in cells if is_number(cell)):
        if not (marks := re.findall(r"[.,]", cell)):
            continue
        if _COULD_BE_THOUSANDS.fullmatch(cell):
            doubtful.add(marks[0])
        else:  # only the mark of thousands can come twice
            votes[marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")] += 1
    if votes:
        return votes.most_common(1)[0][0]
    return None if "," in doubtful and otherwise == "." else otherwise


def read_number(cell: str, decimal: str) -> float:
    """NaN if it is missing. A time is in seconds, of Unix time if it has a date.

    Raises `ValueError` for anything else.
    """
    if is_missing(cell):
        return np.nan
    if clock := _CLOCK.fullmatch(cell):
        hours, minutes, seconds = clock.groups("0")
        return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
    if _DATE.fullmatch(cell):
        moment = datetime.fromisoformat(cell.upper())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    text, other = _tidy(cell), ".,".replace(decimal, "")
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace(other, "")
    if other in text or "_" in text:
        raise ValueError(cell)
    return float(text.replace(",", "."))


def read_plain_numbers(cells: Sequence[str], decimal: str) -> Floats | None:
    """The quick way, for a column with nothing in it but plain numbers."""
    text = "\n".join(cells)
    if "_" in text or (decimal == "," and "." in text):
        return None
    try:
        values = np.array((text.replace(",", ".") if decimal == "," else text).split("\n"), float)
    except ValueError:
        return None
    return values if len(values) == len(cells) else None


def _tidy(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_TIDY))
    return text.replace(" ", "") if _SPACED.fullmatch(text) else text
