"""What a script is given. These types are public, unlike the messages that they are made from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hybridctl.processing.arrays import Floats


@dataclass(frozen=True, eq=False)
class Chunk:
    """An unbroken run of one stream's samples, unfiltered."""

    time: Floats  # (samples,) seconds since the recording began
    data: Floats  # (samples, channels) in `unit`
    channels: tuple[str, ...]
    rate: float  # nominal, Hz
    unit: str
    lost: int  # samples that the device lost just before these; the session lacks them too
    missed: int  # samples that this script fell too far behind to get; the session has them


@dataclass(frozen=True)
class Decision:
    """One decision of the brain switch."""

    time: float  # seconds since the recording began
    mode: Literal["cued", "self-paced"]
    fired: bool
    probability: float | None  # of "active"; None without data
    held: str | None  # why it may not fire, in words
    label: str | None  # the label and onset of a cued trial
    onset: float | None
    missed: int  # decisions just before this one that the script fell too far behind to get


@dataclass(frozen=True)
class Status:
    """How the recorder stands now."""

    recording: bool  # whether samples are being stored
    elapsed_s: float
    path: Path | None  # the session's, once it is saved
    streams: tuple[str, ...]  # the names that `samples` takes
    samples_lost: int
    quality: dict[str, str]  # "good", "fair", "bad" or "unknown" for each electrode and pair
    alarms: tuple[str, ...]  # what is wrong right now, as sentences
    simulated: bool
