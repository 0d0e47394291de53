"""What one window of raw EEG shows about each electrode."""

from functools import lru_cache

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.artefacts import ARTEFACT_WINDOW_S, muscle_level
from hybridctl.processing.filters import MAINS_HZ
from hybridctl.processing.haemoglobin import NEAR_RAIL
from hybridctl.processing.impedance import TONE_HZ
from hybridctl.processing.spectra import hann
from hybridctl.processing.windows import detrended


def electrode_figures(window: Floats, rate: float, full_scale: Floats) -> dict[str, Floats]:
    """Figures (channels,) for volts (samples, channels), a few seconds long. NaN is unknown.

    "missing" and "railed" are shares of the samples. "nearest" is the channel most like each
    one, and "apart_uv" the size of their difference. The test current changes no figure.
    """
    size = len(window)
    microvolts = window * 1e6
    spectrum = np.fft.rfft(detrended(microvolts) * hann(size)[:, None], axis=0)
    spectrum *= 4 / (np.sqrt(3) * size)  # so that its squares sum to the mean square
    brain, hums = _bins(size, rate)
    products = (spectrum[brain].conj().T @ spectrum[brain]).real
    power = np.diag(products)
    apart = power[:, None] + power - 2 * products + np.diag(np.full(len(power), np.inf))
    hum = np.max(hums @ np.abs(spectrum) ** 2, axis=0) if len(hums) else power * np.nan
    half, block = size // 2, round(ARTEFACT_WINDOW_S * rate)
    finite = np.isfinite(microvolts)
    shift = _mean(microvolts[half:], finite[half:]) - _mean(microvolts[:half], finite[:half])
    latest = [muscle_level(microvolts[-n * block :][:block], rate) for n in (1, 2)]
    return {
        "missing": 1 - finite.mean(axis=0),
        "railed": railed_share(window, full_scale),
        "rms_uv": np.sqrt(power),
        "mains_uv": np.sqrt(hum),
        "muscle_uv": np.fmax(*latest),
        "drift_uv_per_s": np.abs(shift) * rate / half,
        "nearest": apart.argmin(axis=1).astype(float),
        "apart_uv": np.sqrt(np.maximum(0.0, apart.min(axis=1))),
    }


def railed_share(window: Floats, full_scale: Floats) -> Floats:
    """The share of each channel's samples that lie at the end of the converter's range."""
    return np.asarray((np.abs(window) >= NEAR_RAIL * full_scale).mean(axis=0))


def _mean(values: Floats, finite: Bools) -> Floats:
    count = finite.sum(axis=0)
    return np.asarray(np.where(finite, values, 0).sum(axis=0) / np.where(count, count, np.nan))


@lru_cache(maxsize=16)
def _bins(size: int, rate: float) -> tuple[Bools, Floats]:
    """The bins of brain signal, and a row of weights for each mains frequency that can show."""
    hz = np.fft.rfftfreq(size, 1 / rate)
    brain = (hz >= 1) & (hz <= 45) & (np.abs(hz - TONE_HZ) > 1.5)
    hums = [np.abs(hz - mains) < 1 for mains in MAINS_HZ if mains < rate / 2]
    return brain, np.array(hums, dtype=float)
