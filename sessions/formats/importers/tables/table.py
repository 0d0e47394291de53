"""Finds the header and the rows of a table as people save it, and reads the rows in pieces."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.tables import cells, text

Row = tuple[int, list[str]]  # the number of its line, and its cells

MOST_COLUMNS = 4096

_SURVEYED_LINES = 300
_SURVEYED_CELLS = 20_000
_PIECE_CELLS = 1 << 16
_UNIT = re.compile(r"[(\[]?([muµμn]?[vsm]|(micro|milli)?(volts?|seconds?)|sec|g|-|)[)\]]?", re.I)


@dataclass(frozen=True)
class Table:
    source: SourceFile
    separator: str
    decimals: list[str]  # the decimal mark of each column
    title: str  # all that is above the header, comments included
    names: list[str]  # one for each column; all empty if there is no header
    units: list[str]  # from a row under the header
    numeric: list[int]  # the columns that hold numbers or times
    opening: list[Row]  # the first rows of values

    def column(self, pattern: str) -> int | None:
        """The first whose name matches."""
        found = (n for n, name in enumerate(self.names) if re.fullmatch(pattern, name, re.I))
        return next(found, None)

    def is_sparse(self, column: int) -> bool:
        """Whether it has numbers in some of the first rows, and nothing in the others."""
        filled = [row[column] for _, row in self.opening if not cells.is_missing(row[column])]
        return bool(filled) and all(map(_is_value, filled))

    def pieces(self, least_width: int = 0) -> Iterator[list[Row]]:
        """Rows of the table's width. One that has under `least_width` cells has lost some."""
        source, size = self.source, max(1, _PIECE_CELLS // len(self.names))
        with text.open_text(source.path) as file:
            rows = self._checked(_rows(source, file, self.separator), least_width)
            while piece := list(islice(rows, size)):
                yield piece
                source.progress("Reading", os.lseek(file.fileno(), 0, os.SEEK_CUR) / source.size)

    def numbers(self, piece: Sequence[Row], columns: Sequence[int]) -> Floats:
        """Shape (rows, columns), with NaN for empty cells."""
        values = np.empty((len(piece), len(columns)))
        for place, column in enumerate(columns):
            quick = cells.read_plain_numbers(
                [row[column] for _, row in piece], self.decimals[column]
            )
            values[:, place] = [self._number(r, column) for r in piece] if quick is None else quick
        return np.where(np.isinf(values), np.nan, values)

    def _number(self, row: Row, column: int) -> float:
        line, cell = row[0], text.plain_text(row[1][column])
        try:
            return cells.read_number(cell, self.decimals[column])
        except ValueError:
            mark = "comma" if self.decimals[column] == "," else "point"
            raise InputError(
                f"{self.source.path}, line {line}: '{cell[:40]}' in column "
                f"{self.names[column] or column + 1} is not a number with a decimal {mark}, as "
                "the others are. Correct it, or leave the cell empty."
            ) from None

    def _checked(self, rows: Iterator[Row], least_width: int) -> Iterator[Row]:
        width, first, skipped = len(self.names), self.opening[0][0], []
        lead = self.numeric[0]
        for line, row in rows:
            if line < first or (len(row) == width and row[lead][-1:].isdigit()):
                if line >= first:
                    yield line, row
                continue
            if not any(_is_value(row[n]) for n in self.numeric if n < len(row)):
                if _filled(row) != _filled(self.names) and not _is_comment(row):
                    skipped.append(line)
                continue
            if len(row) < least_width and next(rows, None) is None:
                self.source.cut_short("its last line is incomplete")
                break
            if len(row) < least_width or _filled(row) > width:
                raise InputError(
                    f"{self.source.path}, line {line}: it has {counted(len(row), 'cell')}, and "
                    f"the table has {counted(width, 'column')}. Correct or delete that line."
                )
            yield line, (row + [""] * width)[:width]
        if skipped:
            self.source.note(
                f"It has {counted(len(skipped), 'line')} with no numbers, from line {skipped[0]} "
                "on. Such lines were passed over."
            )


def open_table(source: SourceFile) -> Table | None:
    """None if the file has no rows with numbers in them."""
    with text.open_text(source.path) as file:
        filled = (line for line in _lines(source, file) if line.strip(f'{text.SEPARATORS}"\n'))
        separator = text.find_separator(list(islice(filled, _SURVEYED_LINES)))
    with text.open_text(source.path) as file:
        rows = list(islice(_rows(source, file, separator), _SURVEYED_LINES))
    valued = [row for _, row in rows if any(map(_is_value, row)) and not _is_comment(row)]
    if not (numeric := _numeric_columns(valued[len(valued) // 2 :])):
        return None
    start = next((n for n, (_, row) in enumerate(rows) if _holds_values(row, numeric)), None)
    if start is None:
        return None
    if len(numbered := [c for c in rows[start][1] if c]) > 2 and len(rows) > start + 1:
        start += numbered == [str(n) for n in range(len(numbered))] and not start  # by pandas
    above, opening = [row for _, row in rows[:start]], rows[start:]
    opening = [(n, row) for n, row in opening if any(map(_is_value, row)) and not _is_comment(row)]
    width = Counter(_filled(row) for _, row in opening).most_common(1)[0][0]
    units = above.pop() if len(above) > 1 and _are_units(above[-1], above[-2], width) else []
    names = above.pop() if above and _is_header(above[-1], numeric, width) else []
    if names and 0 < _filled(names) < width and separator == " ":
        names = []
    width = max(_filled(names), width if names else max(_filled(row) for _, row in opening))
    if width > MOST_COLUMNS:
        raise InputError(
            f"{source.path} has {width:,} columns, and a table may have {MOST_COLUMNS:,}. "
            "Save it with a row for each sample and a column for each channel."
        )
    _check_header(source, names, numeric, opening[0][0])
    names, units = (
        [text.plain_text(c) for c in (r + [""] * width)[:width]] for r in (names, units)
    )
    names[0] = names[0].lstrip("#% ")
    title = "\n".join(" ".join(filter(None, row)) for row in above)
    opening = [(line, (row + [""] * width)[:width]) for line, row in opening]
    decimals = _decimal_marks(source, separator, [row for _, row in opening])
    units = [unit.strip("()[]-") for unit in units]
    return Table(source, separator, decimals, title, names, units, numeric, opening)


def _lines(source: SourceFile, file: TextIO) -> Iterator[str]:
    while line := file.readline(text.LONGEST_LINE):
        if len(line) == text.LONGEST_LINE:
            raise InputError(
                f"{source.path} has a line of over {text.LONGEST_LINE:,} characters. Save it "
                "with a row for each sample and a column for each channel."
            )
        yield line.rstrip("\x1a")  # DOS ends a file so


def _rows(source: SourceFile, file: TextIO, separator: str) -> Iterator[Row]:
    try:
        yield from text.split_rows(_lines(source, file), separator)
    except csv.Error as error:
        raise source.damaged("one of its quotation marks is never closed") from error


def _is_value(cell: str) -> bool:
    cell = text.plain_text(cell)
    return cells.is_number(cell) or cells.is_time(cell)


def _is_comment(row: list[str]) -> bool:
    """A spreadsheet's errors, such as #DIV/0!, start alike."""
    return row[0][:1] in ("#", "%") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", row[0])


def _filled(row: list[str]) -> int:
    """Spreadsheets pad rows with empty cells."""
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    rows = rows[-20:]
    counts = Counter(n for row in rows for n, cell in enumerate(row) if _is_value(cell))
    return sorted(n for n, count in counts.items() if 2 * count > len(rows))


def _holds_values(row: list[str], numeric: list[int]) -> bool:
    own = [row[n] for n in numeric if n < len(row)]
    values, empty = sum(map(_is_value, own)), sum(map(cells.is_missing, own))
    is_sparse = values + empty == len(numeric) and values > 0 and _filled(row) > numeric[-1] > 0
    return not _is_comment(row) and (2 * values > len(numeric) or is_sparse)


def _is_header(row: list[str], numeric: list[int], width: int) -> bool:
    """A title fills fewer cells, and a remark has the shape 'name = value'."""
    named = sum(bool(row[n]) for n in numeric if n < len(row))
    is_remark = _is_comment(row) and ("=" in row[0] or _filled(row) < width)
    return not is_remark and (2 * named > len(numeric) or named == len(numeric) - 1 > 0)


def _are_units(row: list[str], header: list[str], width: int) -> bool:
    return _filled(header) >= width and all(_UNIT.fullmatch(cell) for cell in row)


def _check_header(source: SourceFile, names: list[str], numeric: list[int], line: int) -> None:
    """A damaged first row of values must not pass for the header."""
    values = [n for n in numeric if n < len(names) and _is_value(names[n])]
    if values[:1] == numeric[:1] or 2 * len(values) >= len(numeric):
        raise InputError(
            f"{source.path}: the line before line {line} has both numbers and text, so it could "
            "be the header or a row of values. Give each column a name, or correct that line."
        )


def _decimal_marks(source: SourceFile, separator: str, rows: list[list[str]]) -> list[str]:
    """A column's own numbers decide, since a spreadsheet converts only those that it understood."""
    rows = rows[: max(2, _SURVEYED_CELLS // len(rows[0]))]
    usual = cells.decimal_mark(cell for row in rows for cell in row)
    usual = usual or ("," if separator == ";" else ".")  # semicolons come with decimal commas
    columns = list(zip(*rows, strict=True))
    marks = [cells.decimal_mark(column, usual) for column in columns]
    for column, mark in zip(columns, marks, strict=True):
        if mark is None and "," not in marks:
            example = next(cell for cell in column if cells.is_number(cell) and "," in cell)
            raise InputError(
                f"{source.path} has numbers such as '{example}', whose comma could be decimal or "
                "part thousands. Save it with decimal points and with no separator of thousands."
            )
    return [mark or "," for mark in marks]
