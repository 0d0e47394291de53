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
    hz = np.fft.rfftfreq(2 * count, 1 / rate)
    gain = 1 / (1 + (hz / high_hz) ** (2 * order))
    if low_hz:
        gain *= 1 - 1 / (1 + (hz / low_hz) ** (2 * order))
    for notch in notches_hz:
        gain *= 1 - 1 / (1 + ((hz - notch) / _NOTCH_HZ) ** 2)
    rows = np.moveaxis(values, 0, -1)
    spectrum = np.fft.rfft(np.concatenate([rows, rows[..., ::-1]], axis=-1))
    return np.moveaxis(np.fft.irfft(spectrum * gain)[..., :count], -1, 0)
