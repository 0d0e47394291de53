"""Neurofeedback with no decoder: a band's power, or HbO, against the person's own baseline."""

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.channel_group import DEAF_TO_EYES, ChannelGroup, Framing
from hybridctl.processing.decoders.decoder import Observed
from hybridctl.processing.decoders.measures import Covariances, Measure, TimeCourse
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.decoders.trigger import level_probability
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.processing.spectra import BANDS, Band

BASELINE_S = 20
WINDOW_S = 2.0

_HBO = "hbo"
_BANDS = BANDS | {"mu": BANDS["alpha"], "smr": (12.0, 15.0)}
_LOWEST_HZ, _HIGHEST_HZ = 1.0, 45.0  # under both mains frequencies
_LEAST_DEVIATION = {"eeg": 0.05, "nirs": 0.05}  # of log power; in µM


def parse_band(text: str) -> Band | None:
    """A band's name, or its edges as in "8-12" or "8 to 12 Hz". None means HbO."""
    word = text.strip().lower()
    if word in (_HBO, "hbo2", "o2hb"):
        return None
    if word in _BANDS:
        return _BANDS[word]
    edges = word.removesuffix("hz")
    for dash in ("–", "—", "−", "to", "..", ":"):
        edges = edges.replace(dash, "-")
    try:
        low, high = (float(edge.replace(",", ".")) for edge in edges.split("-"))
    except ValueError:
        raise InputError(
            f"The balloon cannot follow '{text}'.{did_you_mean(word, [*_BANDS, _HBO])} "
            f"Give one of {', '.join(_BANDS)}, a band in Hz such as 8-12, or {_HBO}."
        ) from None
    if not _LOWEST_HZ <= low <= high - 1 <= _HIGHEST_HZ - 1:
        raise InputError(
            f"The band '{text}' must lie between {_LOWEST_HZ:g} and {_HIGHEST_HZ:g} Hz, and be at "
            "least 1 Hz wide. Give its lower edge first, as in 8-12."
        )
    return low, high


class Feedback:
    """Turns the last 2 s into a height from 0 to 1, which is a half at one deviation from the
    baseline in the direction that is asked for."""

    def __init__(self, band: Band | None, down: bool) -> None:
        self.signal: Signal = "nirs" if band is None else "eeg"
        self.measure: Measure = TimeCourse(edges=np.array([-WINDOW_S, 0.0]), baseline=(-4.0, -2.0))
        if band is not None:
            framing = DEAF_TO_EYES if band[0] >= 8 else Framing()
            windows = ((-WINDOW_S, 0.0),)
            self.measure = Covariances(framing=framing, hop_s=0.25, bands=(band,), windows=windows)
        self._sign = -1 if down else 1
        self.zero, self._deviation = 0.0, 1.0

    def values(self, seen: Observed, group: ChannelGroup, times: Floats) -> Floats:
        """The mean over the channels of log power, or of HbO in µM."""
        if self.signal == "nirs":
            means = group.means(times[:, None] + [-WINDOW_S, 0.0])
            return np.asarray(means[:, 0, ::3].mean(axis=1))
        power = np.einsum("oii->oi", seen.values[:, 0, 0])
        return np.asarray(np.log(np.maximum(power, 1e-12)).mean(axis=1))

    def set_baseline(self, values: Floats) -> None:
        """By the median and its absolute deviation, which a blink does not move."""
        self.zero = float(np.median(values))
        deviation = 1.4826 * float(np.median(np.abs(values - self.zero)))
        self._deviation = max(deviation, _LEAST_DEVIATION[self.signal])

    def height(self, value: float) -> float:
        return level_probability(self._sign * (value - self.zero) / self._deviation, 2.0)
