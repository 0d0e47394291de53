"""What has happened in a recorder, for a viewer that joins late."""

from collections import deque
from typing import NamedTuple

from hybridctl.processing.clock import unix_time
from hybridctl.sessions.ipc.messages import EventAdded, Message, Notice, Saved

HISTORY_LENGTH = 200


class LogEntry(NamedTuple):
    kind: str  # an event's kind, a notice's level, or "saved"
    text: str
    unix_time: float
    elapsed_s: float | None  # into the recording, if one had begun


class EventLog:
    def __init__(self) -> None:
        self.entries: deque[LogEntry] = deque(maxlen=HISTORY_LENGTH)  # the oldest first

    def hear(self, message: Message, now: float, began: float | None) -> None:
        """Keep what is worth looking back on. Times are the recorder's."""
        kind: str
        match message:
            case EventAdded() if message.kind != "cue":
                kind, text, now = message.kind, message.label, message.onset
            case Notice() if message.level != "info":
                kind, text = message.level, message.text
            case Saved(path=str(path)):
                kind, text = "saved", path
            case _:
                return
        elapsed_s = None if began is None else now - began
        self.entries.append(LogEntry(kind, text, unix_time(), elapsed_s))
