"""The evoked response: filter, cut, subtract the baseline, and reject by size."""

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.windows import detrended

EPOCH_S = (-0.1, 0.8)
MARGIN_S = 2.0
STRETCH_S = (EPOCH_S[0] - MARGIN_S, EPOCH_S[1] + MARGIN_S)  # what `evoked_trial` reads
BAND_HZ = (0.3, 30.0)
REJECT_UV = 100.0  # from peak to peak
_KEPT_RATE = 250.0


def evoked_times(rate: float) -> Floats:
    """Seconds from the onset of each row of `evoked_trial`. Fast EEG keeps 250 to 500 Hz."""
    step = max(1, int(rate / _KEPT_RATE))
    first, last = (round(edge * rate / step) for edge in EPOCH_S)
    return np.arange(first, last + 1) * step / rate


def evoked_trial(stretch: Floats, rate: float) -> Floats:
    """Potentials (times, channels) less their mean before the onset, in the unit of `stretch`.

    `stretch` is (samples, channels) over `STRETCH_S`, with the onset in row −round(start × rate).
    """
    # Mains hum can be a hundred times the response, and is only an octave away.
    filtered = band_passed(detrended(stretch), rate, *BAND_HZ, notches_hz=(50, 60))
    times = evoked_times(rate)
    epoch = filtered[np.rint(times * rate).astype(int) - round(STRETCH_S[0] * rate)]
    return np.asarray(epoch - epoch[times <= 0].mean(axis=0))


def sound_epochs(epochs: Floats, limit: float = REJECT_UV) -> tuple[Bools, Bools]:
    """Which trials and which channels of (trials, times, channels) to average.

    A trial is rejected if any channel spans more than `limit`. A channel that would by itself
    reject most trials is left out instead.
    """
    large = np.ptp(epochs, axis=1) > limit
    channels = large.mean(axis=0) <= 0.5
    return np.asarray(~large[:, channels].any(axis=1) & channels.any()), channels
