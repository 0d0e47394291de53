"""What files add to `devices.units`: lengths, times, and the ways of stating no unit."""

from hybridctl.devices.base.units import factor

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}

_UNSTATED = {"", "none", "unknown", "n/a", "na", "?", "-"}
_SHIFT_JIS_MICRO = "\x83\xca"  # as Latin-1 shows it


def is_stated(unit: str) -> bool:
    return unit.strip().lower() not in _UNSTATED


def size_in(target: str, unit: str) -> float | None:
    """The size of `unit` in "V", "mol/L" or "g", or None if it is no such unit."""
    if not is_stated(unit) or (unit.isdecimal() and unit != "0"):  # "1" means no dimension
        return None
    return factor(unit.replace(_SHIFT_JIS_MICRO, "u").replace("dm^3", "L"), target)
