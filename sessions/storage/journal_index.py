"""The first pass over a journal: what it holds, and how each device's clock ran."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.packets import Codec, Decoded, Description, Packet, read_event
from hybridctl.devices.base.streams import Block
from hybridctl.devices.codecs import codec_for
from hybridctl.devices.timing.timeline import DeviceTimeline
from hybridctl.sessions.storage.journal import Entry, EntryKind, JournalReader

_BYTES_PER_FEED = 1 << 15  # enough to spread the cost of a call; more only loads the collector


def decode(reader: JournalReader) -> Iterator[Entry | tuple[int, Decoded]]:
    """Yield the recorder's own entries, and each device's packets decoded."""
    codecs: dict[int, Codec] = {}
    waiting: dict[int, list[Packet]] = defaultdict(list)
    waiting_bytes: Counter[int] = Counter()
    for batch in reader.batches():
        for entry in batch:
            if entry.kind < EntryKind.HEADER:
                waiting[entry.device].append(Packet(entry.kind, entry.time, entry.payload))
                waiting_bytes[entry.device] += len(entry.payload)
                continue
            if entry.kind == EntryKind.DEVICE and entry.device not in codecs:
                description = Description.from_json(json.loads(entry.payload))
                codecs[entry.device] = codec_for(description, hindsight=True)
            yield entry
        for device, codec in codecs.items():
            if waiting_bytes[device] >= _BYTES_PER_FEED:
                del waiting_bytes[device]
                yield device, codec.feed(waiting.pop(device))
    for device, codec in codecs.items():
        yield device, codec.feed(waiting.pop(device, []))
        yield device, codec.finish()


@dataclass
class JournalIndex:
    """Times are on the recorder's clock."""

    header: dict[str, Any] = field(default_factory=dict)
    opened: float = 0.0  # when the header's date was read
    closed: float = -inf  # when the last packet or note came
    devices: dict[int, Description] = field(default_factory=dict)
    timelines: dict[int, DeviceTimeline] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)
    span: dict[str, float] = field(default_factory=lambda: {"begin": -inf, "end": inf})
    first_blocks: dict[str, tuple[int, Block]] = field(default_factory=dict)

    def zero(self) -> float:
        """The session starts with its first sample or event."""
        firsts = [
            float(self.timelines[device].times(block)[0])
            for device, block in self.first_blocks.values()
        ]
        firsts += [event.onset for event in self.events]
        return max(min(firsts, default=self.opened), self.span["begin"])


def journal_index_journal(reader: JournalReader) -> JournalIndex:
    journal_index, own_events = JournalIndex(), {}
    device_events: list[tuple[int, Event]] = []
    for item in decode(reader):
        if not isinstance(item, Entry):
            device, decoded = item
            device_events += [(device, event) for event in decoded.events]
            for block in decoded.blocks:
                journal_index.first_blocks.setdefault(block.stream.name, (device, block))
                journal_index.timelines[device].observe(block)
                journal_index.closed = max(journal_index.closed, float(block.stamps[-1]))
            journal_index.closed = max([journal_index.closed, *(time for time, _ in decoded.notes)])
        elif item.kind == EntryKind.HEADER:
            if "utc" in (fields := json.loads(item.payload)):
                journal_index.opened = item.time
            journal_index.header |= fields
        elif item.kind == EntryKind.DEVICE:
            description = Description.from_json(json.loads(item.payload))
            journal_index.devices[item.device] = description
            journal_index.timelines.setdefault(item.device, DeviceTimeline(description))
        elif item.kind == EntryKind.EVENT:
            fields = json.loads(item.payload)
            own_events[fields["id"]] = read_event(json.dumps(fields["event"]).encode())
        elif item.kind == EntryKind.METADATA:
            journal_index.metadata |= json.loads(item.payload)
        elif item.kind == EntryKind.SPAN:
            journal_index.span |= json.loads(item.payload)
    events = [journal_index.timelines[device].place(event) for device, event in device_events]
    journal_index.events = [
        event
        for event in [*events, *own_events.values()]
        # What the machines noted goes with its samples. What a person noted is always kept.
        if event.kind not in ("system", "trigger")
        or (event.end > journal_index.span["begin"] and event.onset < journal_index.span["end"])
    ]
    return journal_index
