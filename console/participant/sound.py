"""Tones on the sound device, each placed to the sample at its due time."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats

_LEVEL = 0.3
_RAMP_S = 0.005  # a sudden edge would click
_REST_S = 0.04  # between notes, so that equal ones can be counted


def waveform(notes_hz: Sequence[float], note_s: float, rate: float) -> Floats:
    """Samples (n,) of the notes, one after another."""
    since = np.arange(round(note_s * rate)) / rate
    length = note_s - (_REST_S if len(notes_hz) > 1 else 0)
    envelope = np.clip(np.minimum(since, length - since) / _RAMP_S, 0, 1)
    return np.concatenate([_LEVEL * envelope * np.sin(2 * np.pi * hz * since) for hz in notes_hz])


@dataclass
class Playback:
    samples: Floats
    due: float  # time.monotonic()
    started: float | None = None  # when the first sample leaves the device, by its driver's word
    position: int = 0
    cancelled: bool = False


class Speaker:
    """Keeps one stream open, because opening one takes an unknown time."""

    def __init__(self, sounddevice: Any) -> None:
        self._playing: list[Playback] = []
        self._stream = sounddevice.OutputStream(channels=1, latency="low", callback=self._fill)
        self._stream.start()

    @property
    def working(self) -> bool:
        return bool(self._stream.active)

    def play(self, notes_hz: Sequence[float], note_s: float, due: float) -> Playback:
        playback = Playback(waveform(notes_hz, note_s, self._stream.samplerate), due)
        unfinished = [p for p in self._playing if not p.cancelled and p.position < len(p.samples)]
        self._playing = [*unfinished, playback]
        return playback

    def close(self) -> None:
        self._stream.close()

    def _fill(self, block: Any, frames: int, clock: Any, _status: Any) -> None:
        latency = clock.outputBufferDacTime - clock.currentTime
        if not 0 < latency < 1:  # some drivers leave these times out
            latency = self._stream.latency
        heard, rate = time.monotonic() + latency, self._stream.samplerate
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
