"""What has happened in a recorder, for a viewer that joins late."""

import time
from collections import deque
from typing import NamedTuple

from hybridctl.sessions.common.plain_data import Json

HISTORY_LENGTH = 200


class LogEntry(NamedTuple):
    kind: str  # an event's kind, a notice's level, or "saved"
    text: str
    unix_time: float
    elapsed_s: float | None  # into the recording, if one had begun


def log_entry(message: Json, now: float, began: float | None) -> LogEntry | None:
    """None for a message that is not worth looking back on. Times are the recorder's."""
    if message["type"] == "event" and message["kind"] != "cue":
        kind, text = message["kind"], message["label"]
    elif message["type"] == "notice" and message["level"] != "info":
        kind, text = message["level"], message["text"]
    elif message["type"] == "saved" and message["path"]:
        kind, text = "saved", message["path"]
    else:
        return None
    elapsed_s = None if began is None else message.get("onset", now) - began
    return LogEntry(kind, text, time.time(), elapsed_s)


class EventLog:
    def __init__(self) -> None:
        self.entries: deque[LogEntry] = deque(maxlen=HISTORY_LENGTH)  # the oldest first

    def hear(self, message: Json, now: float, began: float | None) -> None:
        if found := log_entry(message, now, began):
            self.entries.append(found)
