"""The power of the EEG's rhythms in one trial. It needs no margin."""

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.spectra import Band, welch

RANGE_HZ = (4, 40)
REACTION_S = 0.5  # a trial is read from here on
_BURST_DB = 10.0


def trial_spectrum(stretch: Floats, rate: float) -> tuple[Floats, Floats]:
    """Frequencies (bins,) and power (bins, channels) of a second or more of (samples, channels)."""
    hz, power = welch(stretch, rate)
    shown = (hz >= RANGE_HZ[0] - 0.5) & (hz < RANGE_HZ[1] + 0.5)
    return hz[shown], power[shown]


def band_level(hz: Floats, power: Floats, band: Band) -> Floats:
    """The mean of power (..., bins, channels) over a band, in dB."""
    return decibels(power[..., (hz >= band[0]) & (hz < band[1]), :].mean(axis=-2))


def without_bursts(power: Floats) -> Bools:
    """False for trials of (trials, bins, channels) with ten times a channel's usual power."""
    level = decibels(power).mean(axis=1)
    excess = (level - np.median(level, axis=0)).max(axis=1)
    return np.asarray(excess <= max(_BURST_DB, np.median(excess)))


def decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(power + 1e-12))


def percent(change_db: Floats) -> Floats:
    return np.asarray(100 * (10 ** (change_db / 10) - 1))
