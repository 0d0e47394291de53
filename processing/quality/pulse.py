"""Whether each wavelength of a pair follows the pulse that the rest of the cap shows.

The coupling index needs a pulse at both wavelengths. Real caps often have one at 830 nm and only
noise at 690 nm, where less light gets through, and such a pair still measures HbO.
"""

import numpy as np

from hybridctl.processing.arrays import Floats, Ints
from hybridctl.processing.spectra import Band, hann

WINDOW_S = 10.0
# Noise in a 2 Hz band has four independent values a second, so its correlation with any pulse has
# a Fisher z of about 1 / sqrt(4 × seconds). This limit lies 3.9 such steps above zero.
_FOLLOWS = 0.55  # over `WINDOW_S`
_LEADERS = 8  # channels whose mean is the cap's pulse
_LOBE_HZ = 0.25  # half the width of a pulse's peak
_PEAK_SHARE, _FLATTENED_PEAK_SHARE = 0.55, 0.3  # of a leader's power
_PURE_ALONE = 0.85
_AGREEMENT_HZ = 0.15
_CLIPPED_AT = 3.0  # times the median size, so that a jolt weighs no more than a beat


def least_following(seconds: float) -> float:
    """The correlation that noise does not reach in this long."""
    return float(np.tanh(np.arctanh(_FOLLOWS) * np.sqrt(WINDOW_S / seconds)))


def following(light: Floats, rate: float, band_hz: Band) -> Floats:
    """Correlations (2, pairs) with the pulse of the best other pairs.

    If those show none, a wavelength is compared with its own rhythm, provided that this is purer
    than noise ever is. Otherwise it is NaN.

    `light` is optical density filtered to `band_hz`, of shape (samples, 2, pairs).
    """
    size, _, pairs = light.shape
    waves = light.reshape(size, -1)
    limit = _CLIPPED_AT * np.partition(np.abs(waves), size // 2, axis=0)[size // 2]
    waves = np.clip(waves, -limit, limit)
    waves = waves - waves.mean(axis=0)
    waves /= np.sqrt((waves**2).sum(axis=0)) + 1e-30
    peaks, purity = _rhythms(waves, rate, band_hz)
    leaders = _leaders(peaks, purity)
    others = (leaders[:, None] % pairs != np.arange(pairs)).astype(float)
    pulses = waves[:, leaders] @ others
    sizes = np.sqrt((pulses**2).sum(axis=0))
    shared = (waves.reshape(size, 2, pairs) * pulses[:, None]).sum(axis=0)
    alone = (purity > _PURE_ALONE) & (size > 0.9 * WINDOW_S * rate)
    own = np.where(alone, np.sqrt(purity), np.nan).reshape(2, pairs)
    return np.where(sizes > 0, shared / (sizes + 1e-30), own)


def _rhythms(waves: Floats, rate: float, band_hz: Band) -> tuple[Floats, Floats]:
    """Each column's peak in Hz, and the share of its power there: 0 if that is no pulse."""
    hz = np.fft.rfftfreq(2 * len(waves), 1 / rate)
    kept = hz <= 2 * band_hz[1]
    spectrum = np.fft.rfft(waves * hann(len(waves))[:, None], 2 * len(waves), axis=0)[kept]
    hz, power = hz[kept, None], spectrum.real**2 + spectrum.imag**2 + 1e-30
    peaks = hz[power.argmax(axis=0), 0]
    near = np.abs(hz - peaks) <= _LOBE_HZ
    purity = (power * near).sum(axis=0) / power.sum(axis=0)
    # Slow wander also piles up at one frequency, but not once its 1/f² slope is taken out.
    flattened = power * (hz * (hz <= band_hz[1])) ** 2
    rhythmic = (flattened * near).sum(axis=0) > _FLATTENED_PEAK_SHARE * flattened.sum(axis=0)
    inside = (peaks > band_hz[0] + _LOBE_HZ / 2) & (peaks <= band_hz[1])
    return peaks, purity * (rhythmic & inside)


def _leaders(peaks: Floats, purity: Floats) -> Ints:
    """The columns with the purest rhythm, if at least two agree on its frequency."""
    clear = np.flatnonzero(purity > _PEAK_SHARE)
    clear = clear[np.argsort(-purity[clear])[: 2 * _LEADERS]]
    if len(clear) < 2:
        return clear[:0]
    agree = np.abs(peaks[clear, None] - peaks[clear]) <= _AGREEMENT_HZ
    most: Ints = clear[agree[agree.sum(axis=1).argmax()]]
    return most[:_LEADERS] if len(most) >= 2 else most[:0]
