"""Reads a session's EEG in short stretches, so that its length does not matter."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.cleaning.eyes import (
    EYE_BAND_HZ,
    LARGEST_BLINK_V,
    eye_derivations,
    eye_weights,
)
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.positions import position
from hybridctl.processing.spectra import periodogram
from hybridctl.sessions.storage.grid import Signals, sample_at, streams_of
from hybridctl.sessions.storage.session import Session, stream_data

SEGMENT_S = 2.0
HIGHEST_HZ = 70.0
_PIECE_S, _MOST_PIECES = 20.0, 30
_MOST_MISSING = 0.1
_KEPT_BYTES = 64e6
_FEWEST_BESIDE_EYES = 3  # with fewer, the frontal channels are needed for their own sake
_FEWEST_FOR_AVERAGE = 12  # fewer electrodes share too much of the response itself


@dataclass(frozen=True)
class SegmentSpectra:
    frequencies: Floats  # (bins,) Hz
    power: Floats  # (segments, bins, channels) µV²/Hz, NaN where a segment was not whole


class Eeg:
    """The scalp channels that are fit to analyse, in µV."""

    def __init__(self, session: Session, layout: Signals, bad: set[str]) -> None:
        self._session = session
        self.rate = layout.rate
        self.unit = "µV" if layout.unit else "a.u."  # an imported file may state none
        kinds = list(enumerate(zip(layout.channels, layout.channel_kinds, strict=True)))
        scalp = [n for n, (_, kind) in kinds if kind == "eeg"]
        self.left_out = [layout.channels[n] for n in scalp if layout.channels[n] in bad]
        sound = [n for n, (name, kind) in kinds if kind in ("eeg", "eog") and name not in bad]
        self._eyes = eye_derivations(
            [layout.channels[n] for n in sound], [layout.channel_kinds[n] for n in sound]
        )
        following = [n for n, weights in zip(sound, self._eyes, strict=True) if weights.any()]
        if len(sound) - len(following) < _FEWEST_BESIDE_EYES:
            self._eyes, following = self._eyes[:, :0], []
        self._sound, self._eye_names = sound, [layout.channels[n] for n in following]
        self.columns = [n for n in sound if n in scalp and n not in following]
        self.names = [layout.channels[n] for n in self.columns]
        self.muscles = {name: n for n, (name, kind) in kinds if kind == "emg" and name not in bad}
        self.places = {name: at for name in self.names if (at := position(name)) is not None}
        self.averaged = len(self.places) >= _FEWEST_FOR_AVERAGE
        self.scalp = {layout.channels[n]: n for n in sound if n in scalp}  # with the frontal ones
        self._all_scalp = {layout.channels[n]: n for n in scalp}
        self._piece_rows = max(1, round(_PIECE_S * self.rate))
        kept = int(_KEPT_BYTES / (9 * self._piece_rows * len(kinds)))
        self._piece = lru_cache(max(kept, 4))(self._read_piece)  # several sections read each

    @property
    def power_label(self) -> str:
        return f"Power (dB above 1 {self.unit}²/Hz)"

    @property
    def reference(self) -> str:
        text = "the common average" if self.averaged else "the recording's own reference"
        if self._eye_names:
            text += f", with the eyes' signal in {', '.join(self._eye_names)} regressed out"
        return text

    def rows(self, names: Iterable[str]) -> list[int]:
        return [self.names.index(name) for name in names]

    def near(self, sites: Sequence[str], within_m: float) -> list[str]:
        centres = np.array([position(site) for site in sites])
        distances = {n: np.linalg.norm(centres - at, axis=1).min() for n, at in self.places.items()}
        return [name for name, distance in distances.items() if distance < within_m]

    @property
    def rearmost(self) -> list[str]:
        """The channels nearest to where alpha is strongest; all, if none has a known place."""
        back = min((at[1] for at in self.places.values()), default=0)
        return [name for name, at in self.places.items() if at[1] < back + 0.015] or self.names

    def epochs(
        self,
        trials: Iterable[Event],
        start: float,
        stop: float,
        columns: Sequence[int] = (),
        needed: tuple[float, float] | None = None,
    ) -> Iterator[tuple[Event, Floats]]:
        """Each trial from `start` to `stop` s, as (samples, channels), if it was recorded.

        These are the channels in `names` without eye movement, or else `columns` as recorded. With
        `needed`, only that span must have been recorded.
        """
        shift, length = round(start * self.rate), round((stop - start) * self.rate)
        core = slice(*(round((edge - start) * self.rate) for edge in needed or (start, stop)))
        chosen = list(columns or self._sound)
        for trial in trials:
            values, valid = self._read(round(trial.onset * self.rate) + shift, length)
            if valid[core, chosen].mean(axis=0).min() >= 1 - _MOST_MISSING:
                yield (
                    trial,
                    values[:, chosen] if columns else values[:, chosen] @ self._without_eyes,
                )

    def _read(self, first: int, length: int) -> tuple[Floats, Bools]:
        """Rows of the session's grid, in µV, and which were measured."""
        size, parts = self._piece_rows, []
        for number in range(first // size, (first + length - 1) // size + 1):
            rows = slice(max(0, first - number * size), first + length - number * size)
            parts.append([array[rows] for array in self._piece(number)])
        values, valid = map(np.concatenate, zip(*parts, strict=True))
        return values, valid

    def _read_piece(self, number: int) -> tuple[Floats, Bools]:
        rows = np.arange(number * self._piece_rows, (number + 1) * self._piece_rows)
        values, valid = sample_at(streams_of(self._session, "eeg"), rows / self.rate)
        return values * 1e6, valid

    @cached_property
    def _without_eyes(self) -> Floats:
        """The matrix from the sound channels to those in `names`. People blink more at rest."""
        matrix = np.eye(len(self._sound))
        if self._eye_names and self.rate > 4 * EYE_BAND_HZ[1]:
            parts: list[Floats] = [matrix[:0]]
            for values, _ in self._pieces(_MOST_PIECES // 3):
                slow = band_passed(values[:, self._sound] / 1e6, self.rate, *EYE_BAND_HZ, order=2)
                parts.append(slow[(np.abs(slow @ self._eyes) < LARGEST_BLINK_V).all(axis=1)])
            if len(slow := np.vstack(parts)):
                matrix -= self._eyes @ eye_weights(slow, slow @ self._eyes)
        return matrix[:, np.isin(self._sound, self.columns)]

    def _pieces(self, most: int) -> Iterator[tuple[Floats, Bools]]:
        """Stretches spread evenly over the samples that there are, and so not over the gaps."""
        stream = max(streams_of(self._session, "eeg"), key=len)
        step = max(round(_PIECE_S * stream.rate), -(-len(stream) // most), 1)
        for row in range(0, len(stream), step):
            start = float(stream_data(stream).time[row])
            yield self._read(math.ceil(start * self.rate - 1e-6), self._piece_rows)

    def rereferenced(self, values: Floats) -> Floats:
        if not self.averaged:
            return values
        return np.asarray(values - values[:, self.rows(self.places)].mean(axis=1, keepdims=True))

    @property
    def scalp_names(self) -> list[str]:
        """With the bad channels, in the order of `spectra`."""
        return list(self._all_scalp)

    @cached_property
    def spectra(self) -> SegmentSpectra:
        """Of up to ten minutes, taken evenly from the samples that there are."""
        size = round(SEGMENT_S * self.rate)
        frequencies = np.fft.rfftfreq(size, 1 / self.rate)
        shown = (frequencies >= 1) & (frequencies <= min(HIGHEST_HZ, 0.48 * self.rate))
        columns = list(self._all_scalp.values())
        parts = [np.zeros((0, shown.sum(), len(columns)))]
        for piece in self._pieces(_MOST_PIECES):
            count = self._piece_rows // size
            values, valid = (x[: count * size, columns].reshape(count, size, -1) for x in piece)
            power = periodogram(np.asarray(values, float).mT, self.rate).mT
            whole = valid.mean(axis=1, keepdims=True) >= 1 - _MOST_MISSING / 2
            parts.append(np.where(whole, power[:, shown], np.nan)[whole.any(axis=(1, 2))])
        return SegmentSpectra(frequencies[shown], np.concatenate(parts))
