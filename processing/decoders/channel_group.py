"""One signal's channels, gathered from streams that each have their own clock, rate and gaps.

Nothing is resampled: spectra are turned to a common phase, and slow signals are averaged in time.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.decoders.plain import Plain
from hybridctl.processing.decoders.sample_buffer import SampleBuffer

Spectra = NDArray[np.complex128]  # (frames, channels, frequencies)


class Framing(Plain):
    """How EEG is cut into tapered frames, and which frequencies are read from each."""

    seconds: float = 1.0
    taper: float = 0.5  # the tapered share of a Tukey window; 1 is Hann's
    step_hz: float = 1.0
    deaf_below_hz: float = 0.0  # slower waves are projected out, since a taper alone lets them in


DEAF_TO_EYES = Framing(deaf_below_hz=6.5)  # blinks and the responses to cues are slower


@dataclass
class ChannelGroup:
    """EEG has a column per channel in µV. fNIRS has three per pair: HbO and HbR in µM, and 1
    while the pair gives light. Acceleration has three per module, in g."""

    names: tuple[str, ...]
    width: int  # columns in all
    buffers: list[tuple[SampleBuffer, list[int]]] = field(default_factory=list)  # and their columns

    @property
    def first(self) -> float:
        """When all its streams had begun."""
        return max((buffer.first for buffer, _ in self.buffers), default=np.inf)

    def spectra(
        self, ends: Floats, framing: Framing, frequencies: tuple[float, ...]
    ) -> tuple[Spectra, Bools]:
        """Fourier coefficients whose squared magnitude is µV²/Hz, and which frames are whole."""
        result = np.empty((len(ends), self.width, len(frequencies)), complex)
        all_whole = np.ones(len(ends), bool)
        reference = None
        for buffer, columns in self.buffers:
            samples, middles, whole = buffer.frames(ends, framing.seconds)
            waves = _waves(framing, frequencies, buffer.rate)
            shape = len(ends), len(columns), len(frequencies)
            parts = (samples.reshape(-1, len(waves)) @ waves).view(complex).reshape(shape)
            if reference is None:
                reference = middles
            else:
                turns = np.outer(middles - reference, frequencies)
                parts *= np.exp(2j * np.pi * turns)[:, None]
            result[:, columns] = parts
            all_whole &= whole
        return result, all_whole

    def means(self, edges: Floats) -> Floats:
        """Means (windows, bins, columns) between edges (windows, bins + 1)."""
        result = np.empty((len(edges), edges.shape[1] - 1, self.width))
        for buffer, columns in self.buffers:
            result[..., columns] = buffer.means(edges)
        return result

    def covers(self, starts: Floats, stops: Floats) -> Bools:
        return np.asarray(
            np.all([buffer.covers(starts, stops) for buffer, _ in self.buffers], axis=0)
        )


@lru_cache(maxsize=32)
def _waves(framing: Framing, frequencies: tuple[float, ...], rate: float) -> Floats:
    """Tapered cosines and sines (samples, frequencies × 2), in phase at the frame's middle."""
    size = round(framing.seconds * rate)
    time = (np.arange(size) - (size - 1) / 2) / rate
    from_edge = (0.5 - np.abs(time) * rate / size) / (framing.taper / 2)
    taper = np.sin(np.pi / 2 * np.minimum(from_edge, 1)) ** 2

    def sinusoids(hz: Floats) -> Floats:
        angles = 2 * np.pi * np.outer(hz, time)
        return np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, size)

    waves = sinusoids(np.array(frequencies)) * taper / np.sqrt(rate * np.sum(taper**2) / 2)
    if framing.deaf_below_hz:
        slow = sinusoids(np.linspace(0, framing.deaf_below_hz, 64))
        _, strength, shapes = np.linalg.svd(slow, full_matrices=False)
        removed = strength**2 / (strength**2 + (3e-3 * strength[0]) ** 2)
        waves -= (waves @ shapes.T * removed) @ shapes
    trend = np.linalg.qr(np.vander(time, 2))[0]  # electrode offsets dwarf the EEG
    return np.ascontiguousarray((waves - waves @ trend @ trend.T).T)
