"""Reads the WAV files that a protocol plays.

The standard library's reader knows neither floats nor the extensible header, which sound editors
commonly write, and scipy's would have to be loaded by the recorder.
"""

import math
import os
import struct
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.experiment.validation_errors import Mistake, Place

MAX_BYTES = 50_000_000
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}  # bytes in a sample
_MOST_CHUNKS = 100


@dataclass(frozen=True)
class Recorded:
    """A sound, with its channels mixed into one."""

    samples: Floats  # (samples,) from −1 to 1
    rate: int  # Hz

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def read_wav(path: Path) -> Recorded:
    """Raises `InputError` unless it is a whole, uncompressed WAV file with some sound in it."""
    if not os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on an impossible name)
        advice = did_you_mean(path.name, _names_beside(path)) or " Put it beside the protocol file."
        raise InputError(f"There is no sound file {path}.{advice}")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB. Shorten it, or save it as mono.")
    try:
        sound = _decode(_chunks(memoryview(content)))
    except (ValueError, struct.error) as error:
        reason = error if isinstance(error, ValueError) else "its header is damaged"
        raise InputError(
            f"Cannot play {path}: {reason}. Save it from a sound editor as a 16-bit WAV file."
        ) from error
    if not sound.samples.any():
        raise InputError(f"{path} holds only silence. Record it again.")
    return sound


def sound_faults(used: dict[Place, tuple[Path, float]]) -> list[Mistake]:
    """`used` has the file that each step plays, and the seconds that the step lasts at least."""
    length_s = cache(lambda path: read_wav(path).seconds)
    faults = []
    for place, (path, step_s) in used.items():
        try:
            if (seconds := length_s(path)) > step_s + 1e-3:
                advice = f"Raise 'seconds' to {math.ceil(seconds * 10) / 10:g}."
                faults.append(Mistake(place, f"the sound outlasts its step. {advice}"))
        except InputError as error:
            faults.append(Mistake(place, str(error)))
    return faults


def _chunks(content: memoryview) -> dict[bytes, memoryview]:
    if (bytes(content[:4]), bytes(content[8:12])) != (b"RIFF", b"WAVE"):
        raise ValueError("it is not a WAV file")
    found, at = {}, 12
    for _ in range(_MOST_CHUNKS):
        if at + 8 > len(content):
            break
        name, size = struct.unpack_from("<4sI", content, at)
        found[name] = content[at + 8 : at + 8 + size]
        # A program that writes to a pipe cannot know the size, and gives a huge one.
        if len(found[name]) < size < 0x7FFF0000 and name == b"data":
            raise ValueError("it is cut short")
        if {b"fmt ", b"data"} <= found.keys():
            return found
        at += 8 + size + size % 2
    raise ValueError("it has no samples")


def _names_beside(path: Path) -> list[str]:
    with suppress(OSError, ValueError):
        return [other.name for other in path.parent.iterdir() if other.suffix.lower() == ".wav"]
    return []


def _decode(chunks: dict[bytes, memoryview]) -> Recorded:
    coding, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", chunks[b"fmt "])
    if coding == _EXTENSIBLE:
        (coding,) = struct.unpack_from("<H", chunks[b"fmt "], 24)
    if coding not in _WIDTHS:
        raise ValueError("it is compressed")
    width = frame_bytes // max(channels, 1)
    if width not in _WIDTHS[coding] or width * channels != frame_bytes or not 4e3 <= rate <= 4e5:
        raise ValueError("its header is damaged")
    data = chunks[b"data"][: len(chunks[b"data"]) // frame_bytes * frame_bytes]
    if coding == _FLOAT:
        values = np.frombuffer(data, f"<f{width}")
        values = np.where(np.isfinite(values), values, 0).clip(-1, 1)
    elif width == 1:  # the only unsigned width
        values = np.frombuffer(data, np.uint8) / 128 - 1
    else:  # the top two bytes of each are enough for a loudspeaker
        top = np.frombuffer(data, np.uint8).reshape(-1, width)[:, -2:]
        values = np.ascontiguousarray(top).view("<i2") / 2**15
    return Recorded(values.reshape(-1, channels) @ np.full(channels, 1 / channels), rate)
