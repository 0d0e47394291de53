"""Tells the operator, in good time, how a recording's disk is doing."""

from collections.abc import Callable, Iterable
from math import inf

from hybridctl.devices.base.packets import Description
from hybridctl.devices.m3ba.codec import CODEC as M3BA
from hybridctl.sessions.ipc.messages import Level
from hybridctl.sessions.ipc.status import RecordingStatus, disk_alarm

_SESSION_SHARE = 0.4  # a session's size against its journal's; both stand there for a moment
_LOG_BYTES_PER_S = 500


def journal_bytes_per_s(devices: Iterable[Description]) -> float:
    """A module's frames hold 3 bytes a value; other samples come with an index and a stamp."""
    total = _LOG_BYTES_PER_S + 0.0
    for device in devices:
        for stream in device.streams:
            width = 8 if stream.dtype.endswith("64") else 4
            value_bytes, extra = (3, 4) if device.codec == M3BA else (width, 16)
            total += stream.rate * (len(stream.channels) * value_bytes + extra)
    return total


def seconds_of_room(room_bytes: int | None, written: int, bytes_per_s: float) -> float:
    """How much longer can be recorded, with room left for the session."""
    if room_bytes is None:
        return inf
    return max(0.0, room_bytes - _SESSION_SHARE * written) / (1 + _SESSION_SHARE) / bytes_per_s


class DiskWatch:
    """Each change becomes a notice, and so is stored with the session."""

    def __init__(self, notify: Callable[[str, Level], None]) -> None:
        self._notify = notify
        self._told: tuple[object, ...] | None = None  # the trouble that stands
        self._told_of_room = False

    def look(self, status: RecordingStatus) -> None:
        alarm = disk_alarm(status)
        state = (status.disk_trouble, status.rescued_to) if status.disk_trouble else None
        if alarm and state and state != self._told:
            self._notify(alarm, "alarm")
        elif self._told and not state:
            self._notify(f"{status.path} is being written again, and has caught up.", "info")
        elif alarm and not state and not self._told_of_room:
            self._told_of_room = True
            self._notify(alarm, "alarm")
        self._told = state
