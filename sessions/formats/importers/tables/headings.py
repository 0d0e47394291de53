"""What a table's columns hold, by their headings. Patterns ignore case. No I/O."""

import re

from hybridctl.devices.base.units import SECONDS, density_size, size_in

TIME = (
    r"t|s|ms|secs?|seconds|milliseconds|onsets?|latency|zeit|temps|tiempo|date ?time|"
    r"((unix|lsl|local|elapsed|original|device|sample|event|marker|start)[ _.-]?)?"
    r"(time([ _-]?stamps?)?|times|ts)"
)
DURATION = r"durations?|dauer"
SAMPLE = r"samples?([ _-]?(index|number|no\.?))?|index|n|#|unnamed: 0"
LABELS = (  # the most telling first
    r"trial[ _]?type",
    r"labels?|conditions?|description|annotations?",
    r"(event|marker|trigger|stimulus|stim)s?([ _-]?(name|label|type|code|id|value|\d))?",
    r"value|code|name|type|elements|comments?|notes?",
)

_BRACKETED = re.compile(r"(.*?)[ _]*[(\[](?:in )?([^()\[\]]{1,20})[)\]]", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _:/]+)([a-zµμ]{1,12})", re.IGNORECASE)
_TIME_WORDS = {"second": "s", "secs": "s", "msec": "ms", "millis": "ms", "milliseconds": "ms"}
_TIME_WORDS |= {"µs": "us", "μs": "us", "microseconds": "us"}


def seconds_in(unit: str) -> float | None:
    unit = unit.lower()
    return (SECONDS | {"ns": 1e-9, "min": 60.0}).get(_TIME_WORDS.get(unit, unit))


def name_and_unit(heading: str) -> tuple[str, str]:
    """'C3 (µV)', 'C3 [µV]' and 'C3_uV' all give C3 and its unit."""
    heading = " ".join(heading.split())[:200]
    if (found := _BRACKETED.fullmatch(heading)) and not re.search(r"\d{2}", found[2]):
        return found[1], found[2].strip()
    if found := _SUFFIXED.fullmatch(heading):
        name, unit = found[1], found[2]
        is_time = seconds_in(unit) and re.fullmatch(f"{TIME}|{DURATION}", name, re.IGNORECASE)
        is_signal = len(unit) > 1 and (size_in("V", unit) or size_in("mol/L", unit))
        if is_time or (is_signal and not density_size(unit)):
            return name, unit
    return heading, ""


def find(names: list[str], pattern: str) -> list[int]:
    return [n for n, name in enumerate(names) if re.fullmatch(pattern, name, re.IGNORECASE)]
