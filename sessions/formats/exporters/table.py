"""Streams side by side on one even grid, read a block at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hybridctl.devices.base.streams import distinct
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.storage.grid import sample_at
from hybridctl.sessions.storage.marks import mark_name
from hybridctl.sessions.storage.session import Stream, stream_data, stream_info

LATE_EVENT_S = 1.0  # devices stop a moment apart, so events may outlast a stream by this much
_BLOCK_VALUES = 1 << 17
_MOST_FILLED_S = 86_400  # with the next, tells a long gap from a broken clock
_MOST_FILLED_VALUES = 1 << 30


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str  # a stream's kind, or "ecg", "emg" or "eog"
    unit: str
    step: float  # the value of one code, or 0 where the samples are not integers


@dataclass(frozen=True)
class ValueRange:
    low: Floats  # (channels,) of the measured values
    high: Floats
    dead: Bools  # (channels,) true where there is no measured value at all
    fills: dict[tuple[int, int], list[int]]  # first row and end row: the channels filled there


class SignalTable:
    """Row k is at k / rate seconds on the session's clock, so all exports of it line up."""

    def __init__(self, job: Job, title: str, streams: list[Stream], rate: float = 0.0) -> None:
        self._job, self._title, self._streams = job, title, streams
        self.rate = rate or max(stream.rate for stream in streams)
        self.channels = _channels(streams)
        if any(stream.kind in ("eeg", "hb") and not stream.unit for stream in streams):
            job.note(f"The unit of the {title} is not known, whatever a reader of it may assume.")
        last = max(float(stream_data(stream).time[-1]) for stream in streams)
        filled_s = last - max(len(stream) / stream.rate for stream in streams)
        filled_values = filled_s * self.rate * len(self.channels)
        if not (last >= 0 and filled_s < _MOST_FILLED_S and filled_values < _MOST_FILLED_VALUES):
            raise InputError(
                f"The {title} of {job.session.path} ends at {last:g} s, and nearly all of that "
                "time has no samples. Its times are probably damaged: check `hybridctl info`."
            )
        # The grid runs on to hold the onset of an event just after the last sample.
        late = [e.onset for e in job.session.events if last < e.onset < last + LATE_EVENT_S]
        self.rows = math.floor(max([last, *late]) * self.rate + 0.5) + 1

    @cached_property
    def survey(self) -> ValueRange:
        """A first pass, which finds each channel's range and gaps."""
        low, high = np.full(len(self.channels), np.inf), np.full(len(self.channels), -np.inf)
        edges: dict[int, list[int]] = defaultdict(list)
        before = np.ones((1, len(self.channels)), bool)
        for start, values, valid in self._read("Checking", self.rows, 1):
            low = np.minimum(low, values.min(axis=0, initial=np.inf, where=valid))
            high = np.maximum(high, values.max(axis=0, initial=-np.inf, where=valid))
            for row, channel in np.argwhere(np.diff(valid, axis=0, prepend=before)).tolist():
                edges[channel].append(start + row)
            before = valid[-1:]
        dead = low > high
        fills: dict[tuple[int, int], list[int]] = defaultdict(list)
        for channel in np.flatnonzero(~dead).tolist():
            for span in zip(edges[channel][::2], [*edges[channel][1::2], self.rows], strict=False):
                fills[span].append(channel)
        if dead.any():
            names = ", ".join(self.channels[place].name for place in np.flatnonzero(dead))
            self._job.note(f"These channels have no values, and are written as zeros: {names}.")
        return ValueRange(np.where(dead, 0, low), np.where(dead, 0, high), dead, dict(fills))

    @cached_property
    def faults(self) -> list[str | None]:
        """Why each channel is bad, or None. Both wavelengths of a bad pair are."""
        names = (mark_name(s.kind, channel) for s in self._streams for channel in s.channels)
        return [
            "no values were recorded" if dead else self._job.bad_channels.get(name)
            for name, dead in zip(names, self.survey.dead, strict=True)
        ]

    def blocks(self, multiple: int = 1) -> Iterator[tuple[int, Floats, Bools]]:
        """Yield the first row, values (rows, channels) and which of them were measured.

        Each block is a whole `multiple` of rows; the last is padded to that by holding.
        """
        low, high = self.survey.low, self.survey.high
        rows = math.ceil(self.rows / multiple) * multiple
        for start, values, valid in self._read("Writing", rows, multiple):
            yield start, np.clip(values, low, high), valid  # filling never leaves the range

    def _read(self, verb: str, rows: int, multiple: int) -> Iterator[tuple[int, Floats, Bools]]:
        fastest = max(1.0, *(stream.rate / self.rate for stream in self._streams))
        step = max(1, int(_BLOCK_VALUES / len(self.channels) / fastest) // multiple) * multiple
        for start in range(0, rows, step):
            stop = min(start + step, rows)
            yield start, *sample_at(self._streams, np.arange(start, stop) / self.rate)
            self._job.progress(f"{verb} {self._title}", stop / rows)


def _channels(streams: list[Stream]) -> list[Channel]:
    channels = []
    for stream in streams:
        info = stream_info(stream)
        is_codes = np.dtype(info.dtype).kind in "iu"
        channels += [
            Channel(name, info.kind_of(place), info.unit, abs(info.scale[place]) * is_codes)
            for place, name in enumerate(channel_names(stream, streams))
        ]
    names = distinct(channel.name for channel in channels)
    return [replace(channel, name=name) for channel, name in zip(channels, names, strict=True)]


def channel_names(stream: Stream, among: list[Stream]) -> tuple[str, ...]:
    """An accelerometer's are ACCEL_X and so on, as in SNIRF; ACCEL_X_1 if there are several."""
    if stream.kind != "accel":
        return stream.channels
    sensors = [other for other in among if other.kind == "accel"]
    number = f"_{sensors.index(stream) + 1}" if len(sensors) > 1 else ""
    return tuple(f"ACCEL_{axis.upper()}{number}" for axis in stream.channels)
