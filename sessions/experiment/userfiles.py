"""Reads the TOML files that users write, and the built-in ones in the same format.

A file reads the same however an editor saved it. A mistake is reported with the file, the line
and a suggestion.
"""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.common.byte_order import marked_encoding
from hybridctl.sessions.experiment import validation_errors
from hybridctl.sessions.experiment.validation_errors import Mistake, Place

__all__ = ["Mistake", "Place", "built_in", "find", "read_model", "read_text"]

Model = TypeVar("Model", bound=BaseModel)

FORMAT_VERSION = 1
MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
_BUILT_IN = Path(__file__).parent / "builtin"
# How another script, or UTF-8 mixed with a code page, looks when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[ÂÃ][\xa0-\xbf]|â€|\ufffd|\b[À-ÿ]{3}")
_ODD_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f\u3000", "     ", "\ufeff\u200b")


def built_in(kind: str) -> dict[str, Path]:
    """The shipped files of a kind ("montage" or "protocol"), by name."""
    return dict(sorted((path.stem, path) for path in (_BUILT_IN / f"{kind}s").glob("*.toml")))


def find(kind: str, name: str) -> Path:
    """Resolve a built-in name or a file's path."""
    known = built_in(kind)
    if name.strip().lower() in known:
        return known[name.strip().lower()]
    try:
        path = Path(name).expanduser()
        if path.is_file():
            return path
        nearby = [str(path.with_name(other.name)) for other in path.parent.glob("*.toml")]
    except (OSError, ValueError, RuntimeError):
        nearby = []
    raise InputError(
        f"There is no {kind} or file '{name}'.{did_you_mean(name, [*known, *nearby])} "
        f"Built in: {', '.join(known)}."
    )


def read_text(path: Path) -> str:
    """A small text file, whatever its encoding and line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 1024} KiB. Is it the right file?")
    try:
        text = _decode(content, path)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    text = re.sub(r"\r+\n|\r", "\n", text.removesuffix("\x1a"))
    return unicodedata.normalize("NFC", text.translate(_ODD_SPACES))


def read_model(path: Path, model: type[Model]) -> Model:
    """Raises `InputError`. Any file may state a `format_version`."""
    text = read_text(path)
    table = _parse(path, text)
    try:
        _check_version(table.pop("format_version", FORMAT_VERSION))
        table = _trimmed(table, ())
        try:
            return model.model_validate(table)
        except ValidationError as error:
            validation_errors.respell_choices(table, error)
        return model.model_validate(table)
    except Mistake as mistake:
        raise InputError(validation_errors.report(path, text, [mistake])) from mistake
    except ValidationError as error:
        raise InputError(
            validation_errors.report(path, text, validation_errors.explain(error, model))
        ) from error


def _decode(content: bytes, path: Path) -> str:
    if marked := marked_encoding(content):
        return content.decode(marked)
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:  # UTF-16 with no mark: every other byte is zero
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        if "\0" not in text and _NOT_WESTERN.search(re.sub(r"#[^\"']*$", "", line[:2000])):
            raise InputError(
                f"{path}, line {number}: this text is in an encoding that cannot be told. "
                "Save the file as UTF-8."
            )
    return text


def _parse(path: Path, text: str) -> dict[str, Any]:
    too_deep = InputError(f"{path} nests more than {MAX_DEPTH} deep. Is it the right file?")
    if re.search(rf"(\.[ \t]*([\w-]++|\"[^\"\n]*+\"|'[^'\n]*+')[ \t]*){{{MAX_DEPTH}}}", text):
        raise too_deep  # tomllib takes quadratic time over a dotted key
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(validation_errors.syntax_report(path, text, str(error))) from error


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise Mistake(
            ("format_version",), f"write {FORMAT_VERSION}, without quotes, or leave it out."
        )
    if version > FORMAT_VERSION:
        raise Mistake(
            ("format_version",),
            f"the file has format {version}, and this hybridctl reads up to {FORMAT_VERSION}. "
            "Upgrade hybridctl.",
        )


def _trimmed(value: Any, place: Place) -> Any:
    """Without stray spaces. Text of several lines may be a drawing, and keeps its indentation."""
    if len(place) > MAX_DEPTH:
        raise Mistake(place[:1], f"this nests more than {MAX_DEPTH} deep. Is it the right file?")
    if isinstance(value, str):
        lines = "\n".join(line.rstrip() for line in value.split("\n")).strip("\n")
        return lines if "\n" in lines else lines.strip()
    if isinstance(value, list):
        return [_trimmed(entry, (*place, index)) for index, entry in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, entry in value.items():
        if key.strip() in table:
            raise Mistake((*place, key), "this is given twice. Keep one.")
        table[key.strip()] = _trimmed(entry, (*place, key))
    return table
