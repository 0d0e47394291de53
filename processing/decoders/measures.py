"""What is read from the samples around an onset. Nothing here is learned or remembered."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.decoders.channel_group import ChannelGroup, Framing, Spectra
from hybridctl.processing.decoders.plain import Array, Interval, Plain

_ENOUGH_FRAMES = 0.5
_MANY_FRAMES = 64
_OUTLIER_POWER = 8.0  # times the median frame's


def frame_ends(span: Interval, frame_s: float, hop_s: float) -> Floats:
    """The ends of the frames that fit in a span. The last frame ends with it."""
    count = max(0, int((span[1] - span[0] - frame_s) / hop_s + 1e-6)) + 1
    return np.asarray(span[1] - hop_s * np.arange(count - 1, -1, -1))


class Covariances(Plain):
    """EEG's covariance in each band and window, by Welch's method, in µV²/Hz."""

    kind: Literal["covariances"] = "covariances"
    framing: Framing
    hop_s: float = Field(ge=0.05)
    bands: tuple[Interval, ...]  # Hz
    windows: tuple[Interval, ...]

    @property
    def span(self) -> Interval:
        return min(start for start, _ in self.windows), max(stop for _, stop in self.windows)

    @property
    def history_s(self) -> float:
        return -self.span[0]

    @cached_property
    def _bins(self) -> tuple[tuple[float, ...], list[slice]]:
        """The frequencies, and where each band's real and imaginary parts lie."""
        step = self.framing.step_hz
        bins = [np.arange(low + step / 2, high, step).tolist() for low, high in self.bands]
        edges = (2 * np.cumsum([0, *map(len, bins)])).tolist()
        return tuple(hz for band in bins for hz in band), [slice(*at) for at in pairwise(edges)]

    def take(self, group: ChannelGroup, onsets: Floats, anchors: Floats) -> tuple[Floats, Bools]:
        """Return (onsets, windows, bands, channels, channels), and which onsets had the data."""
        frequencies, bands = self._bins
        count, width = len(onsets), group.width
        result = np.empty((count, len(self.windows), len(bands), width, width))
        present = np.ones(count, bool)
        for place, window in enumerate(self.windows):
            ends = onsets[:, None] + frame_ends(window, self.framing.seconds, self.hop_s)
            waves, whole = self._spectra(group, ends.ravel(), frequencies)
            parts = waves.view(float).reshape(*ends.shape, width, -1)  # real, imaginary, real…
            power = np.einsum("ofcp,ofcp->of", parts, parts)
            whole = whole.reshape(ends.shape) & np.isfinite(power)
            present &= whole.sum(axis=1) >= _ENOUGH_FRAMES * ends.shape[-1]
            kept = whole & _ordinary(power, whole)
            parts[~kept] = 0
            scale = 2 / np.maximum(kept.sum(axis=1), 1)[:, None, None]
            for band, bins in enumerate(bands):
                rows = parts[..., bins].transpose(0, 2, 1, 3).reshape(count, width, -1)
                result[:, place, band] = rows @ rows.mT * (scale / (bins.stop - bins.start))
        return result, present

    def _spectra(
        self, group: ChannelGroup, ends: Floats, frequencies: tuple[float, ...]
    ) -> tuple[Spectra, Bools]:
        if len(ends) < _MANY_FRAMES:
            return group.spectra(ends, self.framing, frequencies)
        # Overlapping windows share most of their frames.
        _, firsts, places = np.unique(ends.round(7), return_index=True, return_inverse=True)
        parts, whole = group.spectra(ends[firsts], self.framing, frequencies)
        return parts[places], whole[places]


def _ordinary(power: Floats, whole: Bools) -> Bools:
    """A brief artefact would rule a window's covariance, so its frames are left out."""
    ranked = np.sort(np.where(whole, power, np.inf), axis=1)
    median = ranked[np.arange(len(power)), whole.sum(axis=1) // 2]
    return np.asarray(power <= _OUTLIER_POWER * median[:, None])


class TimeCourse(Plain):
    """A slow signal's means in bins of time, less its mean over a baseline."""

    kind: Literal["course"] = "course"
    edges: Array  # (bins + 1,) seconds; bins before the baseline only serve to settle a filter
    baseline: Interval

    @property
    def span(self) -> Interval:
        return self.baseline[0], float(self.edges[-1])

    @property
    def history_s(self) -> float:
        return -min(self.baseline[0], float(self.edges[0]))

    def take(self, group: ChannelGroup, onsets: Floats, anchors: Floats) -> tuple[Floats, Bools]:
        """Return (onsets, bins, sensors, 3), and which onsets had the data.

        The baseline counts from the anchor: the onset of the trial that a piece was cut from.
        """
        course = group.means(onsets[:, None] + self.edges)
        course -= group.means(anchors[:, None] + self.baseline)
        # A recording may begin within the baseline, and then its first value stands for it.
        begun = anchors + self.baseline[1] >= group.first - 1.0
        starts = np.maximum(anchors + self.baseline[0], group.first)
        present = begun & group.covers(np.minimum(starts, onsets), onsets + self.edges[-1])
        return course.reshape(*course.shape[:2], -1, 3), present


Measure = Annotated[Covariances | TimeCourse, Field(discriminator="kind")]
