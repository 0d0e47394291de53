"""Finds a model's channels by name among the streams, and keeps their recent samples."""

import math
from collections.abc import Callable, Mapping, Sequence

from hybridctl.devices.base import units
from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing.cleaning.live import LiveCleaner
from hybridctl.processing.decoders.channel_group import ChannelGroup
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.decoders.sample_buffer import SampleBuffer
from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import OPTICAL_KINDS, Pair, find_pairs
from hybridctl.processing.positions import canonical_name
from hybridctl.sessions.analysis.decoding.light import LightFeed

STALE_S = 1.0  # a stream that is this late is no longer waited for
LOWEST_EEG_RATE = 100.0


def name_key(channel: str) -> str:
    """Equal for all spellings of one channel."""
    return (canonical_name(channel.strip(". ")) or channel).lower()


def pairs_of(stream: StreamInfo) -> list[Pair]:
    return find_pairs(stream.channels, stream.distances_mm) if stream.kind in OPTICAL_KINDS else []


def offered(stream: StreamInfo, signal: Signal) -> dict[str, int]:
    """A stream's electrodes or pairs, and the place of each among its channels or its pairs."""
    if signal == "nirs":
        return {pair.name: place for place, pair in enumerate(pairs_of(stream))}
    places = range(len(stream.channels) if stream.kind == "eeg" else 0)
    return {stream.channels[place]: place for place in places if stream.kind_of(place) == "eeg"}


def accelerometers(streams: Sequence[StreamInfo]) -> dict[int, StreamInfo]:
    """By device."""
    return {s.device: s for s in streams if s.kind == "accel" and len(s.channels) == 3}


def lacking(names: Sequence[str], streams: Sequence[StreamInfo], signal: Signal) -> list[str]:
    present = {name_key(name) for stream in streams for name in offered(stream, signal)}
    return [name for name in names if name_key(name) not in present]


class Inputs:
    """Takes chunks, live or from a file. Every name must be among the streams.

    `clean` takes head motion out of fNIRS.
    """

    def __init__(
        self,
        channels: Mapping[Signal, Sequence[str]],
        streams: Sequence[StreamInfo],
        clean: bool = False,
    ) -> None:
        self.groups: dict[Signal, ChannelGroup] = {}
        self._clean = clean
        self._takers: dict[str, Callable[[Chunk], None]] = {}
        self._cleaners: dict[int, list[LiveCleaner]] = {}  # by the module that carries the optodes
        self._moved = accelerometers(streams)
        for signal, names in channels.items():
            self._add_group(signal, tuple(names), streams)
        self._brain_buffers = [
            buffer for group in self.groups.values() for buffer, _ in group.buffers
        ]
        if self._moved:
            self._add_accelerometers()
        self._buffers = [buffer for group in self.groups.values() for buffer, _ in group.buffers]

    @property
    def first(self) -> float:
        """When the first sample of EEG or fNIRS was taken."""
        return min((buffer.first for buffer in self._brain_buffers), default=math.inf)

    def is_overdue(self, now: float) -> bool:
        return any(now - buffer.complete_until > STALE_S for buffer in self._brain_buffers)

    def uses(self, stream: StreamInfo) -> bool:
        return stream.name in self._takers

    def feed(self, chunk: Chunk) -> None:
        if len(chunk.time) and (take := self._takers.get(chunk.stream.name)):
            take(chunk)

    def settled(self, now: float, since: float) -> float:
        """The time up to which all samples have come, or are overdue. `since` is the start."""
        fresh = (
            buffer
            for buffer in self._buffers
            if now - max(buffer.last, since) <= STALE_S + 1 / buffer.rate
        )
        return min((buffer.complete_until for buffer in fresh), default=now)

    def forget_before(self, when: float) -> None:
        for buffer in self._buffers:
            buffer.forget_before(when)

    def _add_group(
        self, signal: Signal, names: tuple[str, ...], streams: Sequence[StreamInfo]
    ) -> None:
        per_name = 3 if signal == "nirs" else 1
        group = self.groups[signal] = ChannelGroup(names, per_name * len(names))
        wanted = {name_key(name): place for place, name in enumerate(names)}
        for stream in streams:
            found = {
                wanted.pop(name_key(name)): there
                for name, there in offered(stream, signal).items()
                if name_key(name) in wanted
            }
            if found:
                buffer = SampleBuffer(stream.rate, per_name * len(found))
                group.buffers.append(
                    (buffer, [per_name * at + n for at in found for n in range(per_name)])
                )
                taker = self._light_taker if signal == "nirs" else _eeg_taker
                self._takers[stream.name] = taker(stream, list(found.values()), buffer)

    def _light_taker(
        self, stream: StreamInfo, places: list[int], buffer: SampleBuffer
    ) -> Callable[[Chunk], None]:
        pairs = [pairs_of(stream)[place] for place in places]
        feed = LightFeed(stream, pairs, self._clean and stream.device in self._moved)
        if feed.cleaner is not None:
            self._cleaners.setdefault(stream.device, []).append(feed.cleaner)
        return lambda chunk: buffer.append(*feed.process(chunk))

    def _add_accelerometers(self) -> None:
        group = self.groups["accel"] = ChannelGroup((), 3 * len(self._moved))
        for place, stream in enumerate(self._moved.values()):
            buffer = SampleBuffer(stream.rate, 3)
            group.buffers.append((buffer, [3 * place + axis for axis in range(3)]))

            def take(chunk: Chunk, buffer: SampleBuffer = buffer) -> None:
                buffer.append(chunk.time, chunk.values)
                for cleaner in self._cleaners.get(chunk.stream.device, ()):
                    cleaner.add_motion(chunk.time, chunk.values)

            self._takers[stream.name] = take


def _eeg_taker(
    stream: StreamInfo, places: list[int], buffer: SampleBuffer
) -> Callable[[Chunk], None]:
    if stream.rate < LOWEST_EEG_RATE:
        raise InputError(
            f"The EEG of '{stream.name}' is sampled at {stream.rate:g} Hz, and the decoders need "
            f"{LOWEST_EEG_RATE:g} Hz or more to tell rhythms from muscle. Record at a higher rate."
        )
    factor = 1e6 * (units.factor(stream.unit, "V") or 1.0)
    return lambda chunk: buffer.append(chunk.time, chunk.values[:, places] * factor)
