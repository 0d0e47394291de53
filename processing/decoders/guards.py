"""Reasons to hold fire: no signal, a bad channel, a muscle burst, head motion.

The limits follow the training data, because people and electrodes differ tenfold.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.decoders.channel_group import DEAF_TO_EYES, ChannelGroup
from hybridctl.processing.decoders.measures import frame_ends
from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Array, Interval, Plain, Signal
from hybridctl.processing.errors import first_few

HoldCause = Literal[
    "no signal", "warming up", "muscle", "motion", "flat", "no light", "noisy", "jumped"
]
Holds = NDArray[Any]  # a `Hold` for each onset, or None

_WORDS: dict[HoldCause, str] = {"muscle": "muscle burst", "motion": "head motion"}


@dataclass(frozen=True)
class Hold:
    """Why a decoder may not fire. `str` puts it into words."""

    cause: HoldCause
    channels: tuple[str, ...] = ()  # those to blame
    signal: Signal | None = None  # given where the other signal decides alone

    @property
    def lacks_data(self) -> bool:
        """Whether it leaves nothing to give a probability from."""
        return self.cause in ("no signal", "warming up", "flat", "no light")

    def __str__(self) -> str:
        text = _WORDS.get(self.cause, self.cause)
        if self.channels:
            text = f"bad channel {first_few(self.channels, 3)} ({text})"
        return f"{SIGNAL_NAMES[self.signal]}: {text}" if self.signal else text


def in_words(hold: Hold | None) -> str | None:
    return None if hold is None else str(hold)


NO_SIGNAL, MUSCLE, MOTION = Hold("no signal"), Hold("muscle"), Hold("motion")
WARMING_UP = Hold("warming up")  # samples come, but too few have come so far
HISTORY_S = 30.0

_RHYTHM_HZ = tuple(np.arange(9.0, 30.0, 2.0).tolist())
_MUSCLE_HZ = tuple(np.arange(31.0, 45.0).tolist())  # under both mains frequencies
_FLAT_UV2_PER_HZ = 1e-3  # a tenth of what a quiet amplifier adds by itself
_MOVING_G = 0.12  # a turn of 7° within a second
_SPOILED_SHARE = 0.4  # of a window's seconds
_HOP_S = 0.5
_EARLIER_S = np.array([3.0, 8.0, 16.0, HISTORY_S - 3])  # where a channel's background is read
_BURST = 5.0  # times that background
_ALWAYS_LOUD = 6.0  # times the limit
# Times a channel's usual level: a row for its rhythms, and one for muscle.
_LOWEST_LIMITS, _HIGHEST_LIMITS = np.array([[25], [6]]), np.array([[100], [20]])


def eeg_levels(group: ChannelGroup, ends: Floats) -> tuple[Floats, Bools]:
    """Density (seconds, 2, channels) of rhythms and of muscle, and which seconds are whole."""
    spectra, whole = group.spectra(ends, DEAF_TO_EYES, _RHYTHM_HZ + _MUSCLE_HZ)
    bands = np.split(spectra.real**2 + spectra.imag**2, [len(_RHYTHM_HZ)], axis=-1)
    return np.stack([band.mean(axis=-1) for band in bands], axis=1), whole


def light_levels(group: ChannelGroup, ends: Floats) -> tuple[Floats, Floats]:
    """For each second and pair: the step in haemoglobin, in µM, and the share that had light."""
    means = group.means(ends[:, None] + [-2.0, -1.0, 0.0]).reshape(len(ends), 2, -1, 3)
    return np.abs(means[:, 1, :, :2] - means[:, 0, :, :2]).max(axis=-1), means[:, 1, :, 2]


def motion_levels(group: ChannelGroup, ends: Floats) -> Floats:
    """How far acceleration swung in each second, in g, on the module where it swung most."""
    swing = np.ptp(group.means(ends[:, None] + np.linspace(-1, 0, 9)), axis=1)
    return np.asarray(np.linalg.norm(swing.reshape(len(ends), -1, 3), axis=-1).max(axis=1))


def is_flat(levels: Floats) -> Bools:
    """For EEG levels (..., 2, channels). A railed input is flat too."""
    return np.asarray(~(levels[..., 0, :] > _FLAT_UV2_PER_HZ))


def is_dark(lit_share: Floats) -> Bools:
    return lit_share < 0.7


def eeg_limits(levels: Floats) -> Floats:
    """Limits (2, channels) from a training session's levels (seconds, 2, channels)."""
    usual, high = np.nanpercentile(levels, [50, 98], axis=0)
    return np.asarray(np.clip(2 * high, usual * _LOWEST_LIMITS, usual * _HIGHEST_LIMITS))


def light_limits(steps: Floats) -> Floats:
    """Limits (pairs,) from a training session's steps (seconds, pairs)."""
    return np.asarray(6 * np.percentile(steps, 98, axis=0))


def motion_limit(swings: Floats) -> Floats:
    """Higher for a person who was trained while walking."""
    return np.asarray(max(_MOVING_G, 2 * float(np.percentile(swings, 90))))


class Guards(Plain):
    limits: dict[Signal, Array]

    def check(self, signal: Signal, group: ChannelGroup, onsets: Floats, span: Interval) -> Holds:
        """Why this signal cannot be trusted over the span around each onset."""
        ends = onsets[:, None] + frame_ends(span, 1.0, _HOP_S)
        holds = np.full(len(onsets), None, object)
        if signal == "accel":
            limit = self.limits.get(signal, _MOVING_G)
            holds[_mostly(motion_levels(group, ends.ravel()) > limit, ends)] = MOTION
        elif signal == "nirs":
            steps, lit = light_levels(group, ends.ravel())
            _blame(holds, "noisy", group, _mostly(steps > self.limits[signal], ends))
            _blame(holds, "no light", group, _mostly(is_dark(lit), ends))
        else:
            levels, whole = eeg_levels(group, ends.ravel())
            loud = _too_loud(
                group, ends.ravel(), levels * whole[:, None, None], self.limits[signal]
            )
            _blame(holds, "noisy", group, _mostly(loud[:, 0] | loud[:, 1], ends))
            # A muscle reaches several electrodes; a loose electrode is loud alone.
            holds[_mostly(loud[:, 1].sum(axis=1) >= min(2, group.width), ends)] = MUSCLE
            _blame(holds, "flat", group, _mostly(is_flat(levels) & whole[:, None], ends))
            holds[~whole.reshape(ends.shape)[:, -1]] = NO_SIGNAL
        return holds

    def jumps(self, group: ChannelGroup, starts: Floats, stops: Floats) -> Holds:
        """Which spans of fNIRS hold a sudden change of level, as when an optode slips.

        It is over in a moment, but all that follows it would pass for a response.
        """
        seconds = np.arange(-np.ceil(np.max(stops - starts)) - 2, 1)
        edges = stops[:, None] + seconds
        levels = group.means(edges).reshape(len(edges), len(seconds) - 1, -1, 3)[..., :2]
        # A jump inside a second shows whole only between the seconds on either side of it.
        steps = np.abs(levels[:, 2:] - levels[:, :-2]).max(axis=-1)
        steps[edges[:, 1:-2] < starts[:, None] - 0.25] = 0
        holds = np.full(len(stops), None, object)
        _blame(holds, "jumped", group, (steps > self.limits["nirs"]).any(axis=1))
        return holds


def _too_loud(group: ChannelGroup, ends: Floats, levels: Floats, limits: Floats) -> Bools:
    """Over the limit, unless it is only a little and the channel has been so all along."""
    loud = levels > limits
    rows = np.flatnonzero(loud.any(axis=(1, 2)))
    if len(rows):
        earlier, whole = eeg_levels(group, (ends[rows, None] - _EARLIER_S).ravel())
        earlier = np.where(whole[:, None, None], earlier, np.inf)
        quietest = earlier.reshape(len(rows), len(_EARLIER_S), *limits.shape).min(axis=1)
        background = np.nan_to_num(quietest, posinf=0.0)
        loud[rows] &= levels[rows] > np.minimum(_BURST * background, _ALWAYS_LOUD * limits)
    return loud


def _mostly(spoiled: Bools, ends: Floats) -> Bools:
    """Reduce (onsets × seconds, ...) to (onsets, ...)."""
    spoiled = spoiled.reshape(*ends.shape, *spoiled.shape[1:])
    return np.asarray(spoiled.mean(axis=1) > _SPOILED_SHARE)


def _blame(holds: Holds, cause: HoldCause, group: ChannelGroup, bad: Bools) -> None:
    for place in np.flatnonzero(bad.any(axis=1)):
        holds[place] = Hold(cause, tuple(group.names[at] for at in np.flatnonzero(bad[place])))
