"""The lines and cells of a text file, whatever its encoding, line ends and separator."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.byte_order import marked_encoding
from hybridctl.sessions.formats.importers.tables.cells import is_missing, is_number, is_time

LONGEST_LINE = 1 << 20  # characters
SEPARATORS = "\t;|, "  # a space stands for any run of blanks

_HEAD_BYTES = 1 << 14
_LARGEST_RECORDS_BYTES = 16 << 20
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FALLBACK = "hybridctl-windows-1252"
_FORMULA_TEXT = re.compile(r'="(.*)"')  # how a spreadsheet is told to leave a value alone


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_text)


@contextmanager
def open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        file.seek(0)
        yield io.TextIOWrapper(file, _encoding(head), _FALLBACK)


def opening_text(path: Path) -> str:
    """The first few pages, or nothing if the file is not text."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode(_encoding(head), _FALLBACK)
    return "" if _CONTROL.search(text[:-2]) else text


def _encoding(head: bytes) -> str:
    if marked := marked_encoding(head):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def split_rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the number of its line."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = list(map(str.strip, row))
        if any(cells):
            yield reader.line_num, cells


def plain_text(cell: str) -> str:
    """Without what keeps a spreadsheet from running it as a formula, and on one line."""
    if quoted := _FORMULA_TEXT.fullmatch(cell):
        cell = quoted[1]
    cell = re.sub(r"(^|;)'(?=[\s\"]*[=+\-@])", r"\1", cell)
    return " ".join(unicodedata.normalize("NFC", cell).split())


def find_separator(lines: list[str]) -> str:
    """The one that leaves the least text that is no number, in the lines that have digits."""
    if stated := re.match(r'"?sep=(.)', lines[0] if lines else "", re.IGNORECASE):
        return stated[1]
    body = [line for line in lines if re.search(r"\d", line) and line[0] not in "%#"]
    body = body[len(body) // 2 :][-20:]
    if body and all(is_number(line.strip()) for line in body):
        # 1,5 is two numbers only under two headings, and 1,2,3 or 1.5,2.5 always is.
        heads = [line for line in lines if line.strip() and not is_number(line.strip())]
        is_one = all(re.fullmatch(r"[^.,]*,?[^.,]*", line) for line in body)
        if is_one and heads and "," not in heads[-1]:
            return ";"

    def score(separator: str) -> tuple[bool, float]:
        rows = [cells for _, cells in split_rows(body, separator)]
        cells = [cell for row in rows for cell in row if not is_missing(cell)]
        numbers = sum(is_number(cell) or is_time(cell) for cell in cells)
        is_split = numbers > 0 and 2 * sum(len(row) > 1 for row in rows) > len(rows)
        return is_split, numbers / max(1, len(cells))

    scores = {separator: score(separator) for separator in SEPARATORS}
    if scores["\t"][0] or scores[";"][0]:  # neither is ever part of a number
        del scores[","], scores[" "]
    elif scores[","][0] and scores[" "][1] < 1:  # labels and dates have blanks in them
        del scores[" "]
    return max(scores, key=lambda separator: scores[separator])


def read_records(path: Path) -> list[dict[str, str]]:
    """A small table that describes a recording, by its lower-case headings. Empty if absent."""
    if not path.is_file():
        return []
    if path.stat().st_size > _LARGEST_RECORDS_BYTES:
        raise InputError(f"{path} is too large to describe a recording. Move it away.")
    with open_text(path) as file:
        lines = file.readlines()
    heading = next((line for line in lines if line.strip()), "")
    rows = [row for _, row in split_rows(lines, max("\t;,", key=heading.count))]
    return [
        {
            name.lower(): "" if cell.lower() == "n/a" else plain_text(cell)
            for name, cell in zip(rows[0], row, strict=False)
        }
        for row in rows[1:]
    ]
