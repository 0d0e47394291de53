"""Numbers as viewers and logs get them: short, and None where unknown."""

from math import isfinite

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.sessions.common.plain_data import Series


def figure(value: float, digits: int = 3) -> float | None:
    """Round to significant digits."""
    return float(f"{value:.{digits}g}") if isfinite(value) else None


def series(values: Floats, decimals: int) -> Series:
    rounded: Series = values.round(decimals).tolist()
    for place in np.flatnonzero(~np.isfinite(values)).tolist():
        rounded[place] = None
    return rounded
