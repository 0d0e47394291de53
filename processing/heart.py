"""Heart rate from an ECG, or from the pulse in fNIRS. NaN when there is no clear beat."""

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.spectra import Band, hann
from hybridctl.processing.windows import detrended

WINDOW_S = 10.0
_LOBE_HZ = 0.2  # half the width of a steady pulse's peak
_FASTEST_HZ = 3.5
_PEAK_SHARE, _FLATTENED_PEAK_SHARE = 0.65, 0.35  # of a channel's power, for a clear pulse
_AGREEMENT_HZ, _AGREEING_SHARE = 0.06, 0.6  # among the channels with a clear pulse

_QRS_HZ = (8.0, 25.0)
_REFRACTORY_S = 0.27
_CLEAR_OF_NOISE = 3.5  # times the envelope's median; noise reaches 2.4
_BEAT_HEIGHT = 0.6  # of the tall beats'
_FEWEST_INTERVALS = 4
_REGULAR_WITHIN, _REGULAR_SHARE = 0.25, 0.7  # of the median interval; of the intervals


def optical_heart_rate(density: Floats, rate: float, band_hz: Band) -> float:
    """Beats a minute in (samples, channels) of optical density, from channels that agree."""
    size = 8 * len(density)
    hz = np.fft.rfftfreq(size, 1 / rate)
    # The search goes above the band, so that a fast pulse is not lost or misread.
    inside = (hz >= band_hz[0]) & (hz <= max(band_hz[1], _FASTEST_HZ))
    if not inside.any():
        return np.nan
    spectrum = np.fft.rfft(detrended(density) * hann(len(density))[:, None], size, axis=0)
    hz, power = hz[inside], np.abs(spectrum[inside]) ** 2
    peaks = hz[power.argmax(axis=0)]
    near_peak = np.abs(hz[:, None] - peaks) <= _LOBE_HZ

    def holds(share: float, spectra: Floats) -> Bools:
        return np.asarray((spectra * near_peak).sum(axis=0) > share * spectra.sum(axis=0))

    at_edge = (peaks < hz[0] + _LOBE_HZ / 2) | (peaks > hz[-1] - _LOBE_HZ / 2)
    # Slow wander also piles up at one frequency, but not once its 1/f² slope is taken out.
    flattened = power * hz[:, None] ** 2
    clear = peaks[holds(_PEAK_SHARE, power) & holds(_FLATTENED_PEAK_SHARE, flattened) & ~at_edge]
    if len(clear) < 2:
        return np.nan
    agreeing = clear[np.abs(clear - np.median(clear)) < _AGREEMENT_HZ]
    if len(agreeing) < max(2, _AGREEING_SHARE * len(clear)):
        return np.nan
    return 60 * float(agreeing.mean())


def ecg_heart_rate(ecg: Floats, rate: float) -> float:
    """Beats a minute in one lead, shape (samples,), of either polarity."""
    hz = np.fft.rfftfreq(len(ecg), 1 / rate)
    spectrum = np.fft.fft(detrended(ecg[:, None])[:, 0])[: len(hz)]
    envelope = np.abs(np.fft.ifft(spectrum * ((hz >= _QRS_HZ[0]) & (hz <= _QRS_HZ[1])), len(ecg)))
    tall = np.percentile(envelope, 98)
    if tall <= _CLEAR_OF_NOISE * np.median(envelope):
        return np.nan
    above = np.flatnonzero(envelope > _BEAT_HEIGHT * tall)
    beats = above[np.diff(above, prepend=-np.inf) > _REFRACTORY_S / 2 * rate]
    intervals = np.diff(beats) / rate
    if len(intervals) < _FEWEST_INTERVALS:
        return np.nan
    regular = intervals[np.abs(intervals / np.median(intervals) - 1) < _REGULAR_WITHIN]
    if len(regular) < _REGULAR_SHARE * len(intervals) or regular.mean() < _REFRACTORY_S:
        return np.nan
    return 60 / float(regular.mean())
