"""A person's own level of EEG, which a decoder that was learned on other people needs first.

Whitening by it takes out the amplifier's gain, and much of what the reference electrode and the
head do to the signal.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.channel_group import ChannelGroup
from hybridctl.processing.decoders.decoder import Head, Observed, observe
from hybridctl.processing.decoders.features import (
    log_covariances,
    matrix_function,
    whitened,
    whiteners_at,
)
from hybridctl.processing.decoders.guards import Guards, eeg_levels, eeg_limits
from hybridctl.processing.decoders.measures import Covariances, Measure
from hybridctl.processing.decoders.plain import Signal

REST_S = 30  # of clean signal, before a centred decoder may fire
MEMORY_S = 60

_LOUD = 6.0  # times the median second's muscle level
_TRUST_IN_SPREAD = 0.7  # half a minute measures a deviation only roughly
_GAINS = 0.5, 2.0


def lenient_guards(electrodes: int) -> Guards:
    """For EEG whose usual level is not known yet: they notice no loudness, and all else."""
    return Guards(limits={"eeg": np.full((2, electrodes), 1e12)})


@dataclass(frozen=True)
class Centre:
    whiteners: Floats  # (bands, channels, channels)
    guards: Guards
    gain: float = 1.0  # on every departure from the centre

    def applied(self, observed: dict[Signal, Observed]) -> dict[Signal, Observed]:
        values = whitened(observed["eeg"].values, self.whiteners)
        if self.gain != 1:  # a power of a covariance is a multiple of its logarithm
            values = matrix_function(values, lambda each: each**self.gain)
        return observed | {"eeg": replace(observed["eeg"], values=values)}


@dataclass(frozen=True)
class _Window:
    end: float
    covariances: Floats
    levels: Floats  # as the guards read them


class Centring:
    """Reads a window every second. What it says of a time rests on the last `MEMORY_S` clean
    windows up to then, however the samples were chunked."""

    def __init__(self, measure: Measure, groups: dict[Signal, ChannelGroup]) -> None:
        assert isinstance(measure, Covariances)
        # The logarithm of a covariance depends on its window's length, so that stays the same.
        self.window_s = measure.span[1] - measure.span[0]
        self._measure = measure.model_copy(update={"windows": ((-self.window_s, 0.0),)})
        self._groups, self._lenient = groups, lenient_guards(groups["eeg"].width)
        self._needed = math.floor(REST_S - self.window_s) + 1
        self._read = 0
        self._windows: deque[_Window] = deque(maxlen=3 * MEMORY_S)

    @property
    def enough_at(self) -> float:
        """When it first had `REST_S` of clean signal."""
        enough = len(self._windows) >= self._needed
        return self._windows[self._needed - 1].end if enough else math.inf

    def missing_s(self, when: float) -> float:
        return max(0.0, REST_S * (1 - len(self.ends(when)) / self._needed))

    def ends(self, when: float) -> list[float]:
        return [window.end for window in self._until(when)]

    def read(self, until: float) -> None:
        group = self._groups["eeg"]
        first = group.first + self.window_s
        if until == math.inf:
            until = max(buffer.complete_until for buffer, _ in group.buffers)
        if not until + 1e-6 >= first + self._read:
            return
        ends = first + np.arange(self._read, int(until - first + 1e-6) + 1)
        self._read += len(ends)
        seen = observe({"eeg": self._measure}, self._lenient, self._groups, ends)["eeg"]
        levels = eeg_levels(group, ends)[0]
        for row in np.flatnonzero(~seen.holds.astype(bool) & np.isfinite(levels).all(axis=(1, 2))):
            self._windows.append(_Window(float(ends[row]), seen.values[row], levels[row]))

    def centre(self, when: float) -> Centre | None:
        """None until a clean window has come."""
        if not self._until(when):
            return None
        covariances, levels = self._calm(when)
        whiteners = whiteners_at(log_covariances(covariances[:, 0]).mean(axis=0))
        return Centre(whiteners, Guards(limits={"eeg": eeg_limits(levels)}))

    def rest(self, when: float, head: Head, usual_deviation: float) -> Centre:
        """The centre of a rest, with a gain that brings the head's score nearer to the deviation
        that other people's had. Rhythms that swing little at rest also answer little."""
        centre, covariances = self.centre(when), self._calm(when)[0]
        assert centre is not None
        features = head.features["eeg"].apply(whitened(covariances, centre.whiteners))
        ratio = usual_deviation / (head.classifier.log_odds(features).std() + 1e-12)
        return replace(centre, gain=float(np.clip(ratio**_TRUST_IN_SPREAD, *_GAINS)))

    def _calm(self, when: float) -> tuple[Floats, Floats]:
        """Covariances and levels, without the windows of muscle bursts."""
        windows = self._until(when)
        levels = np.array([window.levels for window in windows])
        muscle = levels[:, 1].mean(axis=1)
        calm = muscle <= _LOUD * np.median(muscle)
        return np.array([window.covariances for window in windows])[calm], levels[calm]

    def _until(self, when: float) -> list[_Window]:
        return [window for window in self._windows if window.end <= when + 1e-6][-MEMORY_S:]
