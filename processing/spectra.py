"""Power spectra and band power, over a whole signal or as it streams."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hybridctl.processing.arrays import Floats, Ints
from hybridctl.processing.windows import Windows

Band = tuple[float, float]  # Hz; the lower edge belongs to the band and the upper does not

BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}


@lru_cache(maxsize=32)
def hann(size: int) -> Floats:
    """The periodic Hann window. Do not change the result, which is shared."""
    return np.hanning(size + 1)[:-1]


def welch(values: Floats, rate: float, segment_s: float = 1.0) -> tuple[Floats, Floats]:
    """Frequencies (bins,) and one-sided power density (bins, channels) of (samples, channels).

    Hann segments overlap by half and lose their mean, as in `scipy.signal.welch`.
    """
    size = min(len(values), round(segment_s * rate))
    segments = sliding_window_view(values, size, axis=0)[:: size - size // 2]
    spectra = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * hann(size))
    power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
    return np.fft.rfftfreq(size, 1 / rate), (power * _density_scale(size, rate)).T


def periodogram(segments: Floats, rate: float, padded: int | None = None) -> Floats:
    """Power density (..., bins) of Hann segments (..., samples), each less its line of best fit.

    `padded` is an even length to fill them up to with zeros, for finer bins.
    """
    size = segments.shape[-1]
    ramp = np.linspace(-1, 1, size)
    lines = segments.mean(axis=-1, keepdims=True) + segments @ ramp[:, None] * ramp / (ramp @ ramp)
    spectra = np.fft.rfft((segments - lines) * hann(size), padded)
    scale = _density_scale(size, rate)
    if padded:
        scale = np.pad(np.full(padded // 2 - 1, 2 * scale[0]), 1, constant_values=scale[0])
    return np.asarray((spectra.real**2 + spectra.imag**2) * scale)


def rhythm_peak(frequencies: Floats, decibels: Floats) -> float:
    """The frequency from 4 to 30 Hz that stands most above the 1/f trend, or NaN if none does."""
    inside = (frequencies >= 3) & (frequencies <= 31) & np.isfinite(decibels)
    if inside.sum() < 5:
        return np.nan
    hz, level = frequencies[inside], decibels[inside]
    excess = level - np.polyval(np.polyfit(np.log(hz), level, 1), np.log(hz))
    top = 1 + int(excess[1:-1].argmax())
    return float(hz[top]) if excess[top] > 4 else np.nan


class BandPower:
    """Power in each band over the last `window_s`, every `step_s`. It equals `welch` there."""

    def __init__(
        self,
        rate: float,
        channels: int,
        bands: Iterable[Band] = BANDS.values(),
        window_s: float = 1.0,
        step_s: float = 0.25,
    ) -> None:
        size = round(window_s * rate)
        self._windows = Windows(size, round(step_s * rate), channels)
        weights = _band_weights(np.fft.rfftfreq(size, 1 / rate), bands) * _density_scale(size, rate)
        self._shape = len(weights), channels
        # Few bins are wanted, so one product with their waves is faster than a whole FFT.
        bins = np.flatnonzero((weights > 0).any(axis=0))
        angles = 2 * np.pi * np.outer(bins, np.arange(size)) / size
        waves = np.vstack([np.cos(angles), np.sin(angles)]) * hann(size)
        self._waves = waves - waves.mean(axis=1, keepdims=True)  # as if the signal had no mean
        self._weights = np.tile(weights[:, bins], 2)

    def reset(self) -> None:
        self._windows.reset()

    def process(self, values: Floats) -> tuple[Ints, Floats]:
        """The rows of (samples, channels) that end a step, and power (steps, bands, channels)."""
        rows, powers = [], []
        for row, window in self._windows.feed(values):
            rows.append(row)
            powers.append(self._weights @ np.square(self._waves @ window))
        return np.array(rows, dtype=int), np.array(powers).reshape(-1, *self._shape)


def _density_scale(size: int, rate: float) -> Floats:
    sides = np.full(size // 2 + 1, 2.0)
    sides[0] = 1.0
    sides[-1] = 1.0 + size % 2
    return np.asarray(sides / (rate * np.sum(hann(size) ** 2)))


def _band_weights(frequencies: Floats, bands: Iterable[Band]) -> Floats:
    low, high = np.array(list(bands)).T[:, :, None] - 1e-9
    inside = (frequencies >= low) & (frequencies < high)
    return np.where(inside.any(axis=1, keepdims=True), inside * frequencies[1], np.nan)
