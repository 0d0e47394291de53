"""Turns rows of samples from another maker's device into packets: streams, events and doubts."""

from dataclasses import replace

import numpy as np

from hybridctl.devices.base.descriptions import Channel
from hybridctl.devices.base.doubts import doubt_unit
from hybridctl.devices.base.events import TiedEvent
from hybridctl.devices.base.grouping import Part
from hybridctl.devices.base.packets import Packet, event_packet, note_packet
from hybridctl.devices.base.sample_packets import sample_packet
from hybridctl.devices.base.streams import Block, StreamInfo
from hybridctl.devices.base.triggers import Trigger, TriggerReader
from hybridctl.devices.timing.counters import CounterReader
from hybridctl.devices.timing.dejitter import Run
from hybridctl.devices.timing.stamps import StampReader
from hybridctl.processing.arrays import Samples

_JUDGED_AFTER_S = 2.0


class SampleTable:
    """Columns that are sampled together. `first` is its first stream's place in the device's."""

    def __init__(
        self,
        spec: str,
        parts: list[Part],
        triggers: dict[int, Channel],
        reader: StampReader | CounterReader,
        first: int = 0,
    ) -> None:
        self.reader = reader
        self._spec, self._parts, self._first = spec, parts, first
        self._triggers = {n: (c.name, TriggerReader(c.style, c.name)) for n, c in triggers.items()}
        self._opening: list[Samples] | None = []  # until the units have been judged
        self._told: set[str] = set()

    @property
    def streams(self) -> list[StreamInfo]:
        has_counter = isinstance(self.reader, CounterReader) or bool(self.reader.has_counter)
        return [replace(stream, has_counter=has_counter) for stream, _ in self._parts]

    def packets(self, runs: list[Run], now: float) -> list[Packet]:
        timed, packets, warnings = isinstance(self.reader, StampReader), [], []
        for run in runs:
            for place, (stream, columns) in enumerate(self._parts, self._first):
                block = Block(
                    stream, run.data[:, columns], run.index, run.time, timed, run.estimated
                )
                packets.append(sample_packet(now, place, block))
            for column, (name, reader) in self._triggers.items():
                packets += self._events(reader.feed(run.data[:, column], run.time, run.index), now)
                if reader.is_signal:
                    warnings.append(f"changes its channel {name} too often for it to hold codes.")
            warnings += self._doubts(run.data)
        if isinstance(self.reader, StampReader):
            warnings += self.reader.notes()
        for text in warnings:
            if text not in self._told:
                self._told.add(text)
                packets.append(note_packet(now, "warning", text=f"{self._spec} {text}"))
        return packets

    def flush(self, now: float) -> list[Packet]:
        """All that was held back."""
        packets = self.packets(self.reader.flush(), now)
        for _, reader in self._triggers.values():
            packets += self._events(reader.flush(), now)
        return packets

    def _events(self, triggers: list[Trigger], now: float) -> list[Packet]:
        """Each is tied to its sample, and so gets whatever time that sample is given."""
        leader = self._parts[0][0].name
        return [
            event_packet(now, TiedEvent(e.onset, e.duration, e.label, e.kind, (), leader, sample))
            for e, sample in triggers
        ]

    def _doubts(self, data: Samples) -> list[str]:
        if self._opening is None:
            return []
        self._opening.append(data)
        if sum(map(len, self._opening)) < _JUDGED_AFTER_S * self._parts[0][0].rate:
            return []
        data, self._opening = np.concatenate(self._opening), None
        doubts = (
            doubt_unit(stream.kind, stream.to_physical(data[:, columns]), stream.scale[0])
            for stream, columns in self._parts
        )
        option = "',unit={}' to the device's name"
        return [f"sends odd values: its {doubt.advice(option)}" for doubt in doubts if doubt]
