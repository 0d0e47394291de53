"""Tones and sound files on the sound device, each placed to the sample at its due time."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.protocols.sounds import Recorded, read_wav

_LEVEL = 0.3
_RAMP_S = 0.005  # a sudden edge would click
_REST_S = 0.04  # between notes, so that equal ones can be counted
_LOBES = 8
_MOST_KEPT = 32  # sound files


def waveform(notes_hz: Sequence[float], note_s: float, rate: float) -> Floats:
    """Samples (n,) of the notes, one after another."""
    since = np.arange(round(note_s * rate)) / rate
    length = note_s - (_REST_S if len(notes_hz) > 1 else 0)
    envelope = np.clip(np.minimum(since, length - since) / _RAMP_S, 0, 1)
    return np.concatenate([_LEVEL * envelope * np.sin(2 * np.pi * hz * since) for hz in notes_hz])


class Resampled:
    """A sound at the device's rate. Each block is worked out when asked for, so none waits."""

    def __init__(self, sound: Recorded, rate: float) -> None:
        self._samples, self._step = sound.samples, sound.rate / rate
        self._band = min(1.0, 1 / self._step)  # what the lower of the two rates can carry
        self._reach = math.ceil(_LOBES / self._band)

    def __len__(self) -> int:
        return round(len(self._samples) / self._step)

    def __getitem__(self, rows: slice) -> Floats:
        """Lanczos interpolation."""
        places = np.arange(*rows.indices(len(self)))[:, None] * self._step
        near = places.astype(int) + np.arange(1 - self._reach, self._reach + 1)
        apart = (near - places) * self._band
        weights = self._band * np.sinc(apart) * np.sinc(apart / _LOBES) * (abs(apart) < _LOBES)
        weights *= (near >= 0) & (near < len(self._samples))
        return np.asarray((weights * self._samples.take(near, mode="clip")).sum(axis=1))


@dataclass
class Playback:
    samples: Floats | Resampled
    due: float  # monotonic()
    started: float | None = None  # when the first sample leaves the device, by its driver's word
    position: int = 0
    cancelled: bool = False


class Speaker:
    """Keeps one stream open, because opening one takes an unknown time."""

    def __init__(self, sounddevice: Any) -> None:
        self._playing: list[Playback] = []
        self._read = lru_cache(_MOST_KEPT)(read_wav)
        self._stream = sounddevice.OutputStream(channels=1, latency="low", callback=self._fill)
        self._stream.start()

    @property
    def working(self) -> bool:
        return bool(self._stream.active)

    def play(self, notes_hz: Sequence[float], note_s: float, due: float) -> Playback:
        return self._start(Playback(waveform(notes_hz, note_s, self._stream.samplerate), due))

    def play_file(self, path: str, due: float) -> Playback | None:
        """None if it can no longer be read. Once it has been, it stays in memory."""
        try:
            sound = self._read(Path(path))
        except InputError:
            return None
        return self._start(Playback(Resampled(sound, self._stream.samplerate), due))

    def _start(self, playback: Playback) -> Playback:
        unfinished = [p for p in self._playing if not p.cancelled and p.position < len(p.samples)]
        self._playing = [*unfinished, playback]
        return playback

    def close(self) -> None:
        self._stream.close()

    def _fill(self, block: Any, frames: int, clock: Any, _status: Any) -> None:
        latency = clock.outputBufferDacTime - clock.currentTime
        if not 0 < latency < 1:  # some drivers leave these times out
            latency = self._stream.latency
        heard, rate = monotonic() + latency, self._stream.samplerate
        block.fill(0)
        for playback in self._playing:
            wait = 0 if playback.position else max(0, round((playback.due - heard) * rate))
            if playback.cancelled or wait >= frames:
                continue
            if not playback.position:
                playback.started = heard + wait / rate
            part = playback.samples[playback.position : playback.position + frames - wait]
            block[wait : wait + len(part), 0] += part
            playback.position += len(part)


def open_speaker() -> Speaker | None:
    """None without the `sound` extra, PortAudio or an output device."""
    with suppress(ImportError, OSError):
        import sounddevice

        with suppress(sounddevice.PortAudioError):
            return Speaker(sounddevice)
    return None
