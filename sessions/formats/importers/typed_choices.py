"""The options of an import as people type them, on the command line or after replay:FILE."""

import re
from collections import Counter
from pathlib import Path

from hybridctl.devices.base.names import parse_name
from hybridctl.devices.base.options import UNUSED, SpecOptions
from hybridctl.processing.errors import InputError
from hybridctl.processing.positions import canonical_name
from hybridctl.sessions.formats.importers.source import Choices

_LIGHT = r"S\d+[-_]D\d+ (?:\d{3,4}|HbO|HbR)"


def channel_names(typed: str) -> tuple[str, ...]:
    """One for each input, in order. An empty place leaves its input as the file has it."""
    names = []
    pieces = [" ".join(piece.split()) for piece in re.split(r"[,;+]", typed)]
    for piece in pieces:
        words = re.findall(rf"{_LIGHT}|\S+", piece, re.IGNORECASE)
        if all(word == UNUSED or " " in word or canonical_name(word) for word in words):
            names += words or [UNUSED]
        elif len(words) == 1 or len(pieces) > 1:
            names.append(piece)
        else:
            raise InputError(
                f"--channels '{piece}' could be one name or {len(words)}. Put a comma between "
                "names, or after a single name that has a space in it."
            )
    while names and names[-1] == UNUSED:
        names.pop()
    for name, count in Counter(name.lower() for name in names if name != UNUSED).items():
        if count > 1:
            raise InputError(f"--channels has '{name}' twice. Give each channel its own name.")
    return tuple(names)


def replay_choices(spec: str) -> tuple[Path, Choices]:
    """From replay:FILE,rate=250,unit=uV. A file that has such a name itself comes first."""
    if not (name := parse_name(spec).target):
        raise InputError("replay: needs a file, as replay:session.h5.")
    if (whole := _path(name)).exists() or not re.search(r",\s*\w+=", name):
        return whole, Choices()
    options = SpecOptions(spec, ("rate", "unit", "channels", "length_unit", "board"))
    return _path(options.name), Choices(
        unit=options.text("unit") or None,
        channels=channel_names(options.text("channels")),
        rate=options.number("rate", 0.01, 1e6),
        length_unit=options.text("length_unit").lower() or None,
        board=options.text("board") or None,
    )


def replay_error(error: InputError) -> InputError:
    """The advice of an import names its options, which a replay spells differently."""
    if not (option := re.search(r"--(rate|unit|channels|length-unit|board)\b", str(error))):
        return error
    key = option[1].replace("-", "_")
    return InputError(f"{error} In a replay, that option follows the name, as replay:FILE,{key}=…")


def _path(name: str) -> Path:
    return Path(name).expanduser() if name.startswith("~/") else Path(name)
