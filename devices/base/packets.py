"""Packets are what a device hands over and the journal keeps; codecs turn them into samples.

The same codec reads them live and again when the session file is built.
"""

import json
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from hybridctl.devices.base.events import Event, TiedEvent
from hybridctl.devices.base.streams import Block, StreamInfo

MAX_OFFSET_MS = 10_000  # the largest fixed delay that a user may declare, either way


class PacketKind(IntEnum):
    """These numbers are stored in journals: add to them, never change them."""

    BYTES = 1  # as they came from a link
    STALE = 2  # bytes sent under unknown settings: kept, never read as samples
    SAMPLES = 3  # see `sample_packets`
    NOTE = 4  # JSON with a "note" key: a command sent, a link's change of state
    EVENT = 5  # JSON: an event that the device itself reports


class Packet(NamedTuple):
    kind: int
    time: float  # of arrival, in seconds on the recorder's clock
    payload: bytes


def note_packet(time: float, note: str, **details: Any) -> Packet:
    return Packet(PacketKind.NOTE, time, json.dumps({"note": note, **details}).encode())


def event_packet(time: float, event: Event) -> Packet:
    return Packet(PacketKind.EVENT, time, json.dumps(vars(event)).encode())


def read_event(payload: bytes) -> Event:
    fields = json.loads(payload)
    kind = TiedEvent if "leader" in fields else Event
    return kind(**fields | {"flags": tuple(fields["flags"])})


@dataclass(frozen=True)
class Description:
    """All that is needed to decode a device's packets, with no device at hand."""

    spec: str  # as the user named the device
    codec: str
    streams: tuple[StreamInfo, ...]
    simulated: bool = False
    offset_s: float = 0.0  # the link's known delay, taken off every sample's time
    settings: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"streams": [stream.to_json() for stream in self.streams]}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Description":
        streams = tuple(StreamInfo.from_json(stream) for stream in fields["streams"])
        return replace(cls(**fields), streams=streams)


@dataclass
class Decoded:
    """What a codec read from some packets."""

    blocks: list[Block] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    notes: list[tuple[float, dict[str, Any]]] = field(default_factory=list)
    unreadable: list[tuple[float, bytes]] = field(default_factory=list)


class Codec(Protocol):
    """Turns one device's packets into samples and events, with no I/O."""

    def feed(self, packets: list[Packet]) -> Decoded: ...

    def finish(self) -> Decoded:
        """Give up whatever was waiting for more input."""

    def backlog(self) -> bytes:
        """The unread bytes that a second codec needs to join at a frame boundary."""
