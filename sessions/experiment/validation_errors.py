"""Turns what tomllib and pydantic object to into a file, a line and a suggestion."""

import re
import tomllib
from bisect import bisect_left
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hybridctl.processing.errors import did_you_mean

Place = tuple[str | int, ...]  # keys and list indices, from the top of the file

_MAX_REPORTED = 5
_DECIMAL_COMMA = re.compile(r"(-?\d+),(\d+)")
_EXPECTED = {
    "float": "a number, without quotes or a unit",
    "int": "a whole number, without quotes",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text in quotes",
    "tuple": "a list in [square brackets], or tables that each start with [[two brackets]]",
    "list": "a list in [square brackets]",
    "dict": "a table of keys and values",
    "model": "a table of keys and values",
    "dataclass": "a table of keys and values",
}
_SYNTAX = {  # by how tomllib's message starts
    ("Unescaped '\\'", "Invalid hex", "Escaped character"): (
        "text with a backslash needs 'single quotes'."
    ),
    ("Unclosed array",): "a comma or a ] is missing, here or on the line before.",
    ("Unclosed inline table",): "a comma or a } is missing. A {table} must stay on one line.",
    ("Illegal character '\\n'", "Unterminated string", "Expected \"'", "Found invalid character"): (
        "a closing quote is missing, or the text holds a control character."
    ),
    ("Expected ']",): "a heading needs its closing brackets, and quotes around a name with spaces.",
    ("Expected '='",): "write this line as key = value. A key has no spaces.",
    ("Expected newline",): "something follows the value. Put text in quotes, and # before a note.",
    ("Invalid value",): "the value is missing. TOML takes a number, text in quotes or a [list].",
}
_ANY_SYNTAX = "this line cannot be read. Write key = value, a [heading], or a # comment."
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


class Mistake(ValueError):
    """Raised by a validator that can tell where, below its own table, the mistake is."""

    def __init__(self, place: Place, text: str) -> None:
        super().__init__(text)
        self.place = place


def syntax_report(path: Path, text: str, error: str) -> str:
    lines = text.rstrip().split("\n")
    found = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)", error)
    if found is None:
        return f"{path} is not valid TOML. Look for a number that is far too long."
    number = min(int(found[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()[:200]
    advice = _syntax_advice(line, error) or _ANY_SYNTAX
    return f"{path}, line {number}: {advice}\n    {line}"


def _syntax_advice(line: str, error: str) -> str | None:
    if re.match(r"Cannot (overwrite|declare|redefine|mutate)|Duplicate", error):
        return "this is given twice. Keep one, or rename the other."
    if line.startswith("```"):
        return "this line is Markdown. Remove it, and the one like it at the end."
    code = re.sub(r"\"[^\"]*\"|'[^']*'|#.*", '""', line)
    if comma := re.search(r"=\s*(-?\d+),(\d+)", code):
        return f"a decimal comma. Write {comma[1]}.{comma[2]}, with a point."
    if re.search("[“”„‘’]", code):
        return 'curly quotes. Use straight ones, as in "text".'
    if re.search(r"=\s*(True|False|TRUE|FALSE|yes|no)\b", code):
        return "write true or false, in lower case."
    if span := re.search(r"=\s*([\d.]+)\s*[-–]\s*([\d.]+)", code):
        return f"write a range as [{span[1]}, {span[2]}]."
    if unit := re.search(r"=\s*([\d.]+) ?(s|ms|mm|min|Hz)\b", code):
        return f"write the number without '{unit[2]}'. Times are in seconds."
    word = re.search(r"[=\[,]\s*(?!true|false)([^\W\d][\w -]*?)\s*([,\]}]|$)", code)
    if word and error.startswith("Invalid value"):
        return f'put text in quotes, as in "{word[1]}".'
    return next((advice for starts, advice in _SYNTAX.items() if error.startswith(starts)), None)


def respell_choices(table: dict[str, Any], error: ValidationError) -> None:
    """Accept one of a fixed set of words in any letter case."""
    for detail in error.errors():
        if detail["type"] == "literal_error" and isinstance(word := detail["input"], str):
            *parents, key = _existing(table, detail["loc"])
            for choice in re.findall(r"'([^']*)'", detail["ctx"]["expected"]):
                if choice.lower() == word.lower():
                    _at(table, tuple(parents))[key] = choice


def explain(error: ValidationError, model: type[BaseModel]) -> list[Mistake]:
    """A misspelt key also leaves one missing, and a bad entry its list short: say it once."""
    details = error.errors()
    unknown = [d["loc"][:-1] for d in details if d["type"] == "extra_forbidden"]
    inner = {d["loc"][:length] for d in details for length in range(len(d["loc"]))}
    causes = [
        detail
        for detail in details
        if not (detail["type"] == "missing" and detail["loc"][:-1] in unknown)
        and detail["loc"] not in inner
    ]
    found = []
    for detail in causes[:_MAX_REPORTED]:
        cause = detail.get("ctx", {}).get("error")
        place = detail["loc"] + (cause.place if isinstance(cause, Mistake) else ())
        found.append(Mistake(place, str(cause) if cause else _advice(detail, model)))
    return found


def _advice(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, value, limits = detail["type"], detail["input"], detail.get("ctx", {})
    shown = str(value).lower() if isinstance(value, bool) else repr(value)[:60]
    if kind == "extra_forbidden":
        keys = _keys_at(model, detail["loc"][:-1])
        advice = did_you_mean(str(detail["loc"][-1]), keys) or f" Known here: {', '.join(keys)}."
        return f"unknown key.{advice}"
    if kind == "missing":
        return f"'{detail['loc'][-1]}' is missing. Add it."
    if isinstance(value, str) and (comma := _DECIMAL_COMMA.fullmatch(value)):
        return f"{shown} has a decimal comma. Write {comma[1]}.{comma[2]}, without quotes."
    if kind == "literal_error":
        words = re.findall(r"'([^']*)'", limits["expected"])
        advice = did_you_mean(str(value), words) or f" Use {limits['expected']}."
        return f"{shown} is not allowed.{advice}"
    for key, words_for in _BOUNDS.items():
        if key in limits:
            fault = "negative" if value < 0 <= limits[key] else "out of range"
            return f"{shown} is {fault}. Make it {words_for} {limits[key]:g}."
    if "max_length" in limits:
        return f"this is too long. Shorten it to {limits['max_length']} at most."
    if "min_length" in limits:
        return "this is empty. Fill it in."
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"{shown} cannot be used. Write {expected}."
    return f"{shown} cannot be used here. See the manual for what this key takes."


def _keys_at(annotation: Any, place: Place) -> list[str]:
    """The keys allowed in the table at `place`."""
    if get_origin(annotation) is dict and place:
        return _keys_at(get_args(annotation)[1], place[1:])
    if arguments := get_args(annotation):
        return next((keys for inner in arguments if (keys := _keys_at(inner, place))), [])
    fields = getattr(annotation, "model_fields", {})
    names = [part for part in place if isinstance(part, str)]
    if not names:
        return list(fields)
    return _keys_at(fields[names[0]].annotation, tuple(names[1:])) if names[0] in fields else []


def report(path: Path, text: str, found: list[Mistake]) -> str:
    table, lines = tomllib.loads(text), text.split("\n")
    reports = []
    for mistake in found:
        place = _existing(table, mistake.place)
        number = _line_of(lines, place) if place else _line_quoting(lines, str(mistake))
        names = "".join(f" {p + 1}" if isinstance(p, int) else f" > {p[:60]}" for p in place)
        where = [str(path), f"line {number}" if number else "", names.removeprefix(" > ")]
        reports.append(f"{', '.join(filter(None, where))}: {mistake}")
    return "\n".join(dict.fromkeys(reports))


def _at(table: Any, place: Place) -> Any:
    for part in place:
        table = None if isinstance(table, str) else table
        table = table[part]
    return table


def _has(table: Any, place: Place) -> bool:
    with suppress(LookupError, TypeError):
        _at(table, place)
        return True
    return False


def _existing(table: Any, place: Place) -> Place:
    """Without the parts that validators added, such as a list around a single value."""
    kept: Place = ()
    for part in place:
        if _has(table, (*kept, part)):
            kept = (*kept, part)
    return kept


def _line_of(lines: list[str], place: Place) -> int:
    """tomllib keeps no positions, so this finds the shortest start of the file that has `place`."""

    def holds_it(length: int) -> bool:
        start = "\n".join(lines[:length])
        for ending in ("", "\n]", "\n]]", "\n]}", "\n]}]", "'''", '"""'):
            with suppress(ValueError):
                return _has(tomllib.loads(start + ending), place)
        return False

    return bisect_left(range(len(lines)), True, key=holds_it)


def _line_quoting(lines: list[str], message: str) -> int | None:
    """The last line with the value that a message about the whole file names."""
    if named := re.search(r"'([^']+)'", message):
        quoted = re.compile(rf"[\"']\s*{re.escape(named[1])}\s*[\"']", re.IGNORECASE)
        return max((n for n, line in enumerate(lines, 1) if quoted.search(line)), default=None)
    return None
