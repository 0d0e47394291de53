"""The options that follow a device's name, as in lsl:Amp,type=EEG,channels=C3+C4."""

import math
import re
from collections import Counter
from collections.abc import Collection

from hybridctl.devices.base.names import parse_name
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.processing.positions import canonical_name

UNUSED = "-"  # in `channels`: an input with no electrode


class SpecOptions:
    def __init__(self, spec: str, allowed: Collection[str]) -> None:
        self.spec = spec
        self.name, *pairs = re.split(r",\s*(?=\w+=)", parse_name(spec).target)
        self._values: dict[str, str] = {}
        for key, _, value in (pair.partition("=") for pair in pairs):
            if key not in allowed:
                raise InputError(
                    f"{spec}: there is no option '{key}'.{did_you_mean(key, allowed)} "
                    f"The options are {', '.join(allowed)}."
                )
            if key in self._values or not value:
                raise InputError(f"{spec}: give '{key}' one value.")
            self._values[key] = value

    def text(self, key: str) -> str:
        return self._values.get(key, "")

    def number(self, key: str, low: float, high: float) -> float | None:
        if key not in self._values:
            return None
        value = parse_number(self._values[key])
        if value is None or not low <= value <= high:
            raise InputError(f"{self.spec}: '{key}' must be a number from {low:g} to {high:g}.")
        return value

    def channels(self) -> list[str]:
        """The names that the user gave the first inputs, in order."""
        given = self.text("channels")
        names = [tidy_name(name) for name in re.split("[+,]", given)] if given else []
        for name, count in Counter(names).items():
            if not name or (count > 1 and name != UNUSED):
                raise InputError(
                    f"{self.spec}: give each channel its own name, as channels=C3+Cz+C4, "
                    f"and '{UNUSED}' for an unused input."
                )
        return names


def parse_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def tidy_name(name: str) -> str:
    """Spell a 10-5 position in its usual case, and leave any other name alone."""
    name = name.strip()
    site = canonical_name(name)
    return site if site is not None and site.lower() == name.lower() else name
