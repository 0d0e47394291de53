"""The M3BA's frames: a type byte, a body and a trailer, with no length or checksum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybridctl.processing.arrays import Ints

TRAILER = b"\t\r\n"
EEG, NIRS, ACCEL, IMPEDANCE, MESSAGE, FEEDBACK = b"ENAI#*"
UNREADABLE = 0

COUNTER_AT = -len(TRAILER) - 1
COUNTER_LAP = 256
IMPEDANCE_LENGTH = 52
MESSAGES = (b"TRG1", b"TRG2", b"BATW", b"BATL", b"CNCT")
EMULATOR_SIGNATURE = b"hybridctl emulator"  # in its replies, so its sessions are marked simulated

SAMPLES_PER_FRAME = {EEG: 2, NIRS: 1, ACCEL: 1}
FULL_SCALE_CODE = 2**23
REFERENCE_V = 4.5
G_PER_CODE = 0.0039


class Frame(NamedTuple):
    """A whole frame, or with kind `UNREADABLE` a run of bytes that is none."""

    kind: int
    data: bytes
    end: int  # how many bytes of the stream lie up to and including this frame


@dataclass(frozen=True)
class FrameLayout:
    """How many channels the module sends. The host sets this, so it is never guessed."""

    eeg_inputs: int = 4
    nirs_channels: int = 4

    def lengths(self) -> dict[int, int]:
        """Bytes in each kind of frame that carries samples and a counter."""
        overhead = 2 + len(TRAILER)
        return {
            EEG: overhead + 2 * self.eeg_inputs * 3,
            NIRS: overhead + self.nirs_channels * 2 * 3,
            ACCEL: overhead + 3 * 2,
        }


def volts_per_code(gain: int) -> float:
    return REFERENCE_V / (gain * FULL_SCALE_CODE)


def unpack(kind: int, frames: list[bytes]) -> tuple[Ints, Ints]:
    """Return the codes (samples, channels) and counters (frames,) of frames of one kind."""
    table = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1)
    body = table[:, 1:COUNTER_AT]
    if kind == ACCEL:
        codes = body.copy().view(">i2").astype(np.int32)
    else:
        padded = np.zeros((body.size // 3, 4), np.uint8)
        padded[:, :3] = body.reshape(-1, 3)
        codes = (padded.view(">i4") >> 8).astype(np.int32)
    samples = len(frames) * SAMPLES_PER_FRAME[kind]
    return codes.reshape(samples, -1), table[:, COUNTER_AT].astype(np.int64)


def pack(kind: int, codes: Ints, counts: Ints) -> list[bytes]:
    """The reverse of `unpack`."""
    if kind == ACCEL:
        body = np.ascontiguousarray(codes, ">i2").view(np.uint8)
    else:
        body = np.ascontiguousarray(codes, ">i4").view(np.uint8).reshape(-1, 4)[:, 1:]
    body = body.reshape(len(counts), -1)
    length = body.shape[1] + 2 + len(TRAILER)
    table = np.empty((len(counts), length), np.uint8)
    table[:, 0] = kind
    table[:, 1:COUNTER_AT] = body
    table[:, COUNTER_AT] = counts % COUNTER_LAP
    table[:, -len(TRAILER) :] = np.frombuffer(TRAILER, np.uint8)
    packed: list[bytes] = table.view(f"V{length}")[:, 0].tolist()  # each row as one item
    return packed


def text_frame(kind: int, text: bytes) -> bytes:
    return bytes([kind]) + text + TRAILER
