"""Sizes that no head gives, and that a wrong unit does."""

import numpy as np

from hybridctl.processing.arrays import Floats

# By kind of stream: the least and the most that its channels can vary, as root mean squares in
# V or mol/L. A shorted amplifier is noisier than the first, and none reaches the second.
_PLAUSIBLE = {"eeg": (5e-8, 0.5), "hb": (1e-11, 1e-3)}
_USUAL = {"eeg": 2e-5, "hb": 3e-7}
_ROUNDING = 1e-7  # of the least: all that is left of a constant


def unit_error(kind: str, spread: Floats) -> float | None:
    """The power of 1000 by which a stream seems too large, from each channel's spread (channels,).

    A wrong unit spoils all channels alike, and leaves none of them constant.
    """
    if kind not in _PLAUSIBLE:
        return None
    least, most = _PLAUSIBLE[kind]
    moving = spread[np.isfinite(spread) & (spread > least * _ROUNDING)]
    if 2 * len(moving) < max(1, len(spread)):
        return None
    usual = float(np.median(moving))
    if usual > most or (usual < least and moving.max() < 10 * least):
        return float(1000.0 ** round(np.log10(usual / _USUAL[kind]) / 3))
    return None


def is_negative_throughout(light: Floats) -> bool:
    """For (samples, channels). Darkness scatters around zero, or sits a little under it."""
    known = light[np.isfinite(light)]
    return bool(len(known)) and bool((known < 0).all()) and bool(np.ptp(known) > 0)
