"""A band-pass that shifts nothing in time, for a stretch that is already in hand."""

from collections.abc import Sequence

import numpy as np

from hybridctl.processing.arrays import Floats

_NOTCH_HZ = 2.5  # from its middle to half its gain


def band_passed(
    values: Floats,
    rate: float,
    low_hz: float = 0.0,
    high_hz: float = np.inf,
    order: int = 4,
    notches_hz: Sequence[float] = (),
) -> Floats:
    """Filter (samples, ...) with the gain of Butterworth's filter run both ways: ½ at each edge.

    The stretch is mirrored at its ends, so give it a margin.
    """
    count = len(values)
    # The mirror is filled up to a length that the FFT is quick at.
    spare = _quick_length(2 * count) - 2 * count
    rows = np.r_[:count, np.full(spare // 2, count - 1), count - 1 : -1 : -1]
    rows = np.pad(rows, (0, spare - spare // 2))
    hz = np.fft.rfftfreq(len(rows), 1 / rate)
    gain = 1 / (1 + (hz / high_hz) ** (2 * order))
    if low_hz:
        gain *= 1 - 1 / (1 + (hz / low_hz) ** (2 * order))
    for notch in notches_hz:
        gain *= 1 - 1 / (1 + ((hz - notch) / _NOTCH_HZ) ** 2)
    spectrum = np.fft.rfft(np.moveaxis(values, 0, -1).take(rows, axis=-1))
    return np.moveaxis(np.fft.irfft(spectrum * gain, len(rows))[..., :count], -1, 0)


def _quick_length(least: int) -> int:
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 45, 75))
