"""Seeded noise that is a pure function of time.

Any module can sample it on its own clock, in pieces of any size, and see the same signal.
"""

from collections.abc import Callable
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from hybridctl.devices.emulator.responses import ramp
from hybridctl.processing.arrays import Floats, Ints

AmplitudeSpectrum = Callable[[Floats], Floats]  # amplitude at each frequency in Hz

# Two loops whose lengths share no factor: their sum does not repeat for weeks.
_LONG, _SHORT = 2**16, 3**10


class Noise:
    """Unit-variance noise with a given spectrum. Each key selects an independent signal."""

    def __init__(self, rng: np.random.Generator, rate: float, spectrum: AmplitudeSpectrum) -> None:
        self._rate = rate
        self._loops: list[NDArray[np.float32]] = []
        for length in (_LONG, _SHORT):
            frequencies = np.fft.rfftfreq(length, 1 / rate)[1:]
            phases = np.exp(2j * np.pi * rng.random(len(frequencies)))
            loop = np.fft.irfft(np.append(0, spectrum(frequencies) * phases), length)
            self._loops.append((loop / (loop.std() * np.sqrt(2))).astype(np.float32))

    def at(self, time: Floats, keys: Ints) -> Floats:
        """Values (samples, keys) at times (samples,) in seconds."""
        steps = np.rint(time * self._rate).astype(np.int64)[:, None] + keys
        long, short = self._loops
        # For a power of two, a mask gives the remainder at a fraction of a division's cost.
        total = long.take(steps & (_LONG - 1)) + short.take(steps % _SHORT)
        return np.asarray(total, dtype=np.float64)


def keys_for(*names: str) -> Ints:
    return np.array([crc32(name.encode()) for name in names], np.int64)


def peak(centre_hz: float, width_hz: float) -> AmplitudeSpectrum:
    return lambda frequency: np.exp(-0.5 * ((frequency - centre_hz) / width_hz) ** 2)


def one_over_f(knee_hz: float, corner_hz: float) -> AmplitudeSpectrum:
    """Power that falls as 1/f^1.4 between a knee and a steep upper corner."""
    return lambda frequency: (
        (frequency + knee_hz) ** -0.7 / np.hypot(1, (frequency / corner_hz) ** 3)
    )


class Episodes:
    """Brief happenings, such as blinks, at random times."""

    _COUNT = 4096

    def __init__(self, rng: np.random.Generator, interval_s: float, length_s: float) -> None:
        self._onsets = np.cumsum(length_s + rng.exponential(interval_s, self._COUNT))
        self._sizes = rng.lognormal(0, 0.35, self._COUNT)
        self._length_s = length_s

    def at(self, time: Floats) -> Floats:
        """A smooth bump (samples,) about 1 high during each episode, and 0 between them."""
        time = time % self._onsets[-1]
        latest = self._onsets.searchsorted(time) - 1
        phase = ramp((time - self._onsets[latest]) / self._length_s)
        return np.asarray(self._sizes[latest] * np.sin(np.pi * phase) ** 2)
