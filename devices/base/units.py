"""Units as LSL's senders and other programs' files spell them."""

import math
import re

STANDARD_GRAVITY = 9.80665  # m/s² in one g

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_WORDS = {"milli": "m", "micro": "u", "nano": "n", "µ": "u", "μ": "u"}
_BASES = {
    "V": r"v|volts?",
    "mol/L": r"m|mol|molar|moles?|mol/l|mol/lit(er|re)",
    "g": r"g'?s?",
}
_METRES_PER_S2 = re.compile(r"m/s(\^?2|²|/s)|meters?persecondsquared")
_EXPONENT = re.compile(r"-?\d{1,2}")
_COUNT = re.compile(r"\d*\.?\d+(e[-+]?\d{1,2})?")

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
UNIT_ADVICE = "Use V, mV or uV for EEG; M, mM or uM for haemoglobin; OD or OD10 for density."
_DENSITIES = {"od": 1.0, "od10": math.log(10)}  # to natural logarithms
_UNSTATED = {"", "none", "unknown", "n/a", "na", "?", "-"}
_SHIFT_JIS_MICRO = "\x83\xca"  # as Latin-1 shows it


def factor(text: str, unit: str) -> float | None:
    """What turns values in `text` into `unit` ("V", "mol/L" or "g"); None if that is not known.

    A number may come first, as in "0.045uV". A whole number alone is a power of ten, as MNE-LSL
    writes it.
    """
    text = text.lower().replace(" ", "")
    if unit != "g" and (text == "none" or _EXPONENT.fullmatch(text)):
        return 1.0 if text == "none" else 10.0 ** int(text)
    if unit == "g" and _METRES_PER_S2.fullmatch(text):
        return 1 / STANDARD_GRAVITY
    size = 1.0
    if count := _COUNT.match(text):
        size, text = float(count[0]), text[count.end() :]
    for word, prefix in _WORDS.items():
        text = text.replace(word, prefix)
    match = re.fullmatch(rf"([mun]??)({_BASES[unit]})", text)
    return size * _PREFIXES[match[1]] if match and size else None


def is_stated(unit: str) -> bool:
    return unit.strip().lower() not in _UNSTATED


def size_in(target: str, unit: str) -> float | None:
    """The size of `unit` in "V", "mol/L" or "g", or None if it is no such unit."""
    if not is_stated(unit) or (unit.isdecimal() and unit != "0"):  # "1" means no dimension
        return None
    return factor(unit.replace(_SHIFT_JIS_MICRO, "u").replace("dm^3", "L"), target)


def density_size(unit: str) -> float | None:
    """What turns optical density in `unit` into −ln(light), or None if it is no such unit."""
    return _DENSITIES.get(unit.strip().lower())


def is_signal_unit(unit: str) -> bool:
    return bool(size_in("V", unit) or size_in("mol/L", unit) or density_size(unit))
