"""What a stream of samples is, and the pieces in which its samples travel."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from hybridctl.processing.arrays import Bools, Floats, Ints, Samples
from hybridctl.processing.haemoglobin import attenuation


@dataclass(frozen=True)
class StreamInfo:
    """Channels that are sampled together. Each tuple has one entry per channel, or is empty."""

    name: str
    kind: str  # "eeg", "nirs" (light), "od", "hb", "accel" or "aux"
    device: int
    rate: float  # nominal, Hz
    channels: tuple[str, ...]  # light as "S1-D2 750", haemoglobin as "S1-D2 HbO"
    unit: str
    scale: tuple[float, ...]  # value = data × scale
    dtype: str = "int32"
    channel_kinds: tuple[str, ...] = ()  # in an "eeg" stream: "eeg", "ecg", "emg" or "eog"
    full_scale: tuple[float, ...] = ()  # the magnitude, in `unit`, at which a channel rails
    distances_mm: tuple[float, ...] = ()  # from source to detector
    optodes: dict[str, tuple[float, ...]] = field(default_factory=dict)  # name: x, y, z in m
    # "template": as in `positions`; "head": measured, on the same axes; "file": on unknown axes
    optode_frame: str = "template"
    has_counter: bool = True  # without one, only loss that shows in the times can be seen

    def kind_of(self, channel: int) -> str:
        return self.channel_kinds[channel] if self.channel_kinds else self.kind

    def to_physical(self, data: Samples) -> Floats:
        """Convert data (samples, channels) to `unit`."""
        return np.asarray(data * np.array(self.scale), dtype=np.float64)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "StreamInfo":
        values: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()
        }
        values["optodes"] = {name: tuple(at) for name, at in fields.get("optodes", {}).items()}
        return cls(**values)


@dataclass(frozen=True)
class Block:
    """Samples as a codec read them, before they have times."""

    stream: StreamInfo
    data: Samples  # (samples, channels)
    index: Ints  # (samples,) the device's count, so lost samples leave holes
    stamps: Floats  # (samples,) seconds: when each arrived, or its own time if `timed`
    timed: bool = False
    restarted: bool = False  # the count began anew, so the hole before this block is an estimate


@dataclass(frozen=True)
class Chunk:
    """An unbroken run of timed samples, as live processing sees them."""

    stream: StreamInfo
    time: Floats  # (samples,) seconds
    values: Floats  # (samples, channels) in the stream's unit
    missing: int = 0  # samples lost just before the first
    estimated: bool = False  # no counter gave that number

    @cached_property
    def attenuation(self) -> Floats:
        """Of an optical stream. Worked out once, for all that read this chunk."""
        return attenuation(self.values, self.stream.kind, self.stream.full_scale)


class Rows(Protocol):
    """An array that can be sliced by rows, in memory or on disk."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: Any, /) -> Any: ...


@dataclass(frozen=True)
class StreamData:
    """A whole stream."""

    info: StreamInfo
    data: Rows  # (samples, channels)
    time: Rows  # (samples,) seconds
    gaps: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # row after, missing
    gaps_estimated: Bools | bool = False  # for each gap or for all: no counter gave its length


def split_light_name(channel: str) -> tuple[str, float]:
    """Split 'S1-D2 750' into its pair and its wavelength in nm."""
    pair, wavelength = channel.rsplit(" ", 1)
    return pair, float(wavelength)


def find_gaps(index: Ints, previous: int | None) -> Ints:
    """Return (gaps, 2): the row after each hole in `index`, and how many samples it lacks."""
    missing = np.diff(index, prepend=index[0] - 1 if previous is None else previous) - 1
    rows = np.flatnonzero(missing)
    return np.column_stack([rows, missing[rows]]).astype(np.int64)


def distinct(names: Iterable[str], width: int | None = None) -> list[str]:
    """Number the repeats (C3, C3-2), keeping each name within `width` characters."""
    taken: dict[str, int] = {}
    for name in names:
        first = candidate = name[:width]
        while candidate in taken:
            taken[first] += 1
            suffix = f"-{taken[first]}"
            candidate = first[: width and width - len(suffix)] + suffix
        taken[candidate] = 1
    return list(taken)
