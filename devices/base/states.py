"""The states that a device reports. Viewers import these, so nothing here loads numpy."""

from typing import Literal

DeviceState = Literal["starting", "streaming", "silent", "reconnecting", "ended"]
Battery = Literal["unknown", "warning", "low"]
ABSENT: tuple[DeviceState, ...] = ("silent", "reconnecting")
