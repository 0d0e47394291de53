"""Several files that appear together or not at all, and the text that goes into them."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.outputs import new_file

Claim = Callable[[Path, bool], Path]  # from a path and leave to overwrite it, to where to write

MISSING = "n/a"
# Some spreadsheets split at semicolons, whatever the file's own separator is.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


@contextmanager
def new_files(root: Path) -> Iterator[Claim]:
    """Folders are made as needed, down from `root`, and removed again on failure."""
    made: list[Path] = []

    def claim(path: Path, overwrite: bool) -> Path:
        for folder in [*reversed(path.relative_to(root).parents)]:
            if not (root / folder).is_dir():
                try:
                    (root / folder).mkdir()
                except OSError as error:
                    raise InputError(
                        f"Cannot make the folder {root / folder}: {error.strerror}. "
                        "Choose another with -o."
                    ) from error
                made.append(root / folder)
        return stack.enter_context(new_file(path, overwrite))

    try:
        with ExitStack() as stack:
            yield claim
    except BaseException:
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()
        raise


def cell(value: object, missing: str = MISSING) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    if isinstance(value, float):
        return f"{value:.12g}" if value == value else missing
    if value is None or value == "":
        return missing
    text = re.sub(r"[\x00-\x1f\x7f]", " ", str(value))
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def write_table(path: Path, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """CSV, or by the file's suffix TSV as BIDS wants it."""
    delimiter, missing = ("\t", MISSING) if path.suffix == ".tsv" else (",", "")
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(cell(name, missing) for name in header)
        writer.writerows([cell(value, missing) for value in row] for row in rows)


def write_json(path: Path, content: dict[str, Any]) -> None:
    present = {key: value for key, value in content.items() if value is not None}
    path.write_text(json.dumps(present, indent=2, allow_nan=False) + "\n", encoding="utf-8")
