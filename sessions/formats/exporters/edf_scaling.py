"""Fits a channel's values to EDF's integers, within the eight characters of its header fields."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.exporters.table import Channel

_FIELD = 8
_VOLTAGES = {"uV": 1e6, "mV": 1e3, "V": 1.0}


@dataclass(frozen=True)
class Scaling:
    unit: str
    factor: float  # from the channel's own unit to `unit`
    physical: tuple[str, str]
    digital: tuple[int, int]
    exact: bool  # every code of the source has a code here

    @property
    def step(self) -> float:
        """The resolution, in the channel's own unit."""
        low, high = map(float, self.physical)
        return (high - low) / (self.digital[1] - self.digital[0]) / self.factor

    @property
    def zero(self) -> float:
        """The value of code 0, in the channel's own unit."""
        return float(self.physical[0]) / self.factor - self.digital[0] * self.step


def fit_scaling(channel: Channel, low: float, high: float, bits: int) -> Scaling:
    """The range is the channel's own, so an offset costs no resolution and nothing clips."""
    unit, factor = channel.unit, 1.0
    if unit == "V":
        fitting = (u for u, f in _VOLTAGES.items() if max(-low, high) * f < 10 ** (_FIELD - 2))
        unit = next(fitting, "V")
        factor = _VOLTAGES[unit]
    low, high = low * factor, high * factor
    if high - low < 1e-12 * max(abs(low), 1e-12):  # flat, but the two limits must differ
        high = low + max(1.0, abs(low) * 1e-3)
    physical = _limit(low, ROUND_FLOOR), _limit(high, ROUND_CEILING)
    least, steps = -(1 << bits - 1), (1 << bits) - 1

    exact = False
    if channel.step:
        first, last = (float(text) / factor / channel.step for text in physical)
        on_codes = all(abs(code - round(code)) < 1e-6 for code in (first, last))
        if exact := on_codes and 0 < round(last - first) <= steps:
            steps -= steps % round(last - first)
    return Scaling(unit, factor, physical, (least, least + steps), exact)


def _limit(value: float, rounding: str) -> str:
    """The nearest number on the given side of `value` that fits the field."""
    number = Decimal(f"{value:.13g}")  # without the dust of binary fractions
    if 0 < abs(number) < Decimal("1e-4") or abs(number) >= 10 ** (_FIELD - 1):
        exponent = math.floor(math.log10(abs(value)))
        candidates = [
            f"{number.scaleb(-exponent).quantize(Decimal(10) ** -digits, rounding)}e{exponent}"
            for digits in range(4, -1, -1)
        ]
    else:
        candidates = [
            f"{number.quantize(Decimal(10) ** -digits, rounding):f}" for digits in range(6, -1, -1)
        ]
    for text in candidates:
        if len(text) <= _FIELD:
            return text
    raise InputError(f"The value {value:g} does not fit an EDF header. Export to csv instead.")
