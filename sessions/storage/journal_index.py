"""Takes a journal in, batch by batch: what it holds, and how each device's clock ran."""

import json
from collections import Counter, defaultdict
from copy import deepcopy
from math import inf
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.packets import Codec, Decoded, Description, Packet, read_event
from hybridctl.devices.codecs import codec_for
from hybridctl.devices.timing.timeline import DeviceTimeline
from hybridctl.sessions.storage.batches import Entry, EntryKind
from hybridctl.sessions.storage.spool import Spool, SpooledList
from hybridctl.sessions.storage.stream_builder import StreamBuilder

_BYTES_PER_FEED = 1 << 15  # enough to spread the cost of a call; more only loads the collector
# The first sample after the impedance test is certain once the clock's fit has five minutes.
_LOOKS_S = (45.0, 90.0, 180.0, 360.0, 720.0)


class JournalIndex:
    """Times are on the recorder's clock. All that grows with the recording goes to the spool."""

    def __init__(self, spool: Spool) -> None:
        self.spool = spool
        self.header: dict[str, Any] = {}
        self.opened = 0.0  # when the header's date was read
        self.closed = -inf  # when the last packet or note came
        self.devices: dict[int, Description] = {}
        self.timelines: dict[int, DeviceTimeline] = {}
        self.streams: dict[str, StreamBuilder] = {}
        self.metadata: dict[str, Any] = {}
        self.span = {"begin": -inf, "end": inf}
        self.logs = SpooledList(spool, tuple[str, float, str])  # table, time, the row as JSON
        self.unreadable = SpooledList(spool, tuple[int, float, bytes])  # device, time
        self._codecs: dict[int, Codec] = {}
        self._waiting: dict[int, list[Packet]] = defaultdict(list)
        self._waiting_bytes: Counter[int] = Counter()
        self._own_events: dict[int, Event] = {}
        self._device_events: list[tuple[int, Event]] = []
        self._looks_s = list(_LOOKS_S)

    @property
    def has_samples(self) -> bool:
        return any(stream.writer.data.rows for stream in self.streams.values())

    def add(self, batch: list[Entry]) -> None:
        for entry in batch:
            if entry.kind < EntryKind.HEADER:
                self._waiting[entry.device].append(Packet(entry.kind, entry.time, entry.payload))
                self._waiting_bytes[entry.device] += len(entry.payload)
            else:
                self._add_own(entry, json.loads(entry.payload))
        for device, codec in self._codecs.items():
            if self._waiting_bytes[device] >= _BYTES_PER_FEED:
                del self._waiting_bytes[device]
                self._add_decoded(device, codec.feed(self._waiting.pop(device)))
        if self._looks_s and self._looks_s[0] < self.closed - self.span["begin"] < inf:
            del self._looks_s[0]
            timelines = deepcopy(self.timelines)  # asking a fit for times would sway it
            for stream in self.streams.values():
                stream.expect_start(timelines[stream.device], self.span["begin"])

    def finish(self) -> None:
        """The journal has ended."""
        for device, codec in self._codecs.items():
            self._add_decoded(device, codec.feed(self._waiting.pop(device, [])))
            self._add_decoded(device, codec.finish())

    def events(self) -> list[Event]:
        placed = [self.timelines[device].place(event) for device, event in self._device_events]
        return [
            event
            for event in [*placed, *self._own_events.values()]
            # What the machines noted goes with its samples. What a person noted is always kept.
            if event.kind not in ("system", "trigger")
            or (event.end > self.span["begin"] and event.onset < self.span["end"])
        ]

    def zero(self) -> float:
        """The session starts with its first sample or event."""
        firsts = [each.first_time(self.timelines[each.device]) for each in self.streams.values()]
        return max(min(firsts + [event.onset for event in self.events()]), self.span["begin"])

    def _add_own(self, entry: Entry, content: Any) -> None:
        match entry.kind:
            case EntryKind.HEADER:
                self.opened = entry.time if "utc" in content else self.opened
                self.header |= content
            case EntryKind.DEVICE:
                self._describe(entry.device, Description.from_json(content))
            case EntryKind.EVENT:
                self._own_events[content["id"]] = read_event(json.dumps(content["event"]).encode())
            case EntryKind.LOG:
                self._log(content[0], entry.time, content[1])
            case EntryKind.METADATA:
                self.metadata |= content
            case EntryKind.SPAN:
                self.span |= content

    def _describe(self, device: int, description: Description) -> None:
        self.devices[device] = description
        if device not in self._codecs:
            self._codecs[device] = codec_for(description, hindsight=True)
            self.timelines[device] = DeviceTimeline(description)
        for info in description.streams:
            if info.name not in self.streams:
                self.streams[info.name] = StreamBuilder(self.spool, info, device)
            self.streams[info.name].writer.info = info

    def _add_decoded(self, device: int, decoded: Decoded) -> None:
        self._device_events += [(device, event) for event in decoded.events]
        for block in decoded.blocks:
            for stream in self.streams.values() if block.restarted else ():
                if stream.device == device:
                    stream.interrupt()
            self.streams[block.stream.name].add(block)
            self.timelines[device].observe(block)
            self.closed = max(self.closed, float(block.stamps[-1]))
        for when, note in decoded.notes:
            self._log("devices", when, {"device": device, **note})
            self.closed = max(self.closed, when)
        for when, data in decoded.unreadable:
            self.unreadable.append((device, float(when), data))

    def _log(self, table: str, when: float, row: dict[str, Any]) -> None:
        row.pop("time", None)  # the session's own is put first
        self.logs.append((table, float(when), json.dumps(row, separators=(",", ":"))))
