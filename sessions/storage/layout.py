"""Names and small records shared by the session file's reader and writer."""

from dataclasses import dataclass, field
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Header:
    subject: str
    start_utc: str  # ISO 8601, or "" when an imported file does not say
    simulated: bool
    recording_id: str = ""  # ties a session to the journal it came from


@dataclass
class Contents:
    """A whole recording, as an importer reads it."""

    header: Header
    streams: list[StreamData]
    events: list[Event]
    metadata: dict[str, Any] = field(default_factory=dict)
    unreadable: list[tuple[int, float, bytes]] = field(default_factory=list)  # device, time
    logs: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
