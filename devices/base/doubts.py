"""Says when a stream's values cannot be in the unit that its source states. No I/O."""

import math
from typing import NamedTuple

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.quality.plausibility import is_negative_throughout, unit_error

_PREFIXES = {0: "", -3: "m", -6: "u", -9: "n"}
_FACTORS = {3: "a thousand", 6: "a million"}


class Doubt(NamedTuple):
    problem: str
    unit: str  # the likely one, as the user would type it

    def advice(self, option: str) -> str:
        """`option` is how a unit is given, with {} in its place."""
        return (
            f"{self.problem}, so its unit is probably wrong. "
            f"To correct it, add {option.format(self.unit)}."
        )


def doubt_unit(kind: str, values: Floats, step: float) -> Doubt | None:
    """Judge a few seconds (samples, channels), whose source was taken to count in `step`s."""
    if kind == "nirs" and is_negative_throughout(values):
        return Doubt("light is negative throughout, as only optical density can be", "OD")
    whole = values[np.isfinite(values).all(axis=1)]
    if len(whole) < 2 or (error := unit_error(kind, whole.std(axis=0))) is None:
        return None
    power = round(math.log10(error))
    what, symbol = ("EEG", "V") if kind == "eeg" else ("haemoglobin", "M")
    factor = _FACTORS.get(abs(power), f"1e{abs(power)}")
    problem = f"{what} is about {factor} times too {'large' if power > 0 else 'small'}"
    size = abs(step) / error
    named = (prefix for n, prefix in _PREFIXES.items() if math.isclose(size, 10.0**n))
    return Doubt(problem, next(named, f"{size:g}") + symbol)
