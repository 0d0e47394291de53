"""How a recorder, its devices and its recording stand."""

from typing import Literal

from msgspec import Struct

from hybridctl.devices.base.states import Battery, DeviceState
from hybridctl.sessions.common.wording import rough_time

Phase = Literal["connecting", "watching", "preparing", "recording", "closing", "saving", "done"]
DiskTrouble = Literal["gone", "replaced", "stalled", "full", "refused"]

FEW_MINUTES_S = 30 * 60

_TROUBLES: dict[DiskTrouble, str] = {
    "gone": "The journal has been moved or deleted",
    "replaced": "The journal has been replaced by another file",
    "stalled": "The disk does not answer",
    "full": "The disk is full",
    "refused": "The disk refuses to write",
}


class StreamStatus(Struct):
    name: str
    kind: str
    rate_hz: float  # nominal
    measured_hz: float | None
    received: int  # samples, since the recording began
    lost: int
    missing: bool = False  # its device sends the other streams, but not this one
    lost_is_estimate: bool = False
    has_counter: bool = True  # without one, some loss cannot be seen


class DeviceStatus(Struct):
    spec: str  # as the user named it
    state: DeviceState
    battery: Battery
    simulated: bool
    streams: list[StreamStatus]


class RecordingStatus(Struct):
    path: str
    subject: str
    protocol: str | None
    duration_s: float | None  # as asked for
    elapsed_s: float
    bytes_written: int
    writing: bool  # to any disk
    visit: str = ""
    disk_trouble: DiskTrouble | None = None  # with the journal beside `path`
    rescued_to: str | None = None  # the journal that goes on in its place
    room_s: float | None = None  # how much longer the disk lasts, if that may not be enough


class Status(Struct):
    phase: Phase
    now: float  # seconds on the recorder's clock
    speed: float
    seed: int
    montage: str | None  # its name
    montage_source: str | None  # the name or file that the user gave
    activities: list[str]
    devices: list[DeviceStatus]
    recording: RecordingStatus | None

    @property
    def simulated(self) -> bool:
        return any(device.simulated for device in self.devices)


def trouble_text(trouble: DiskTrouble) -> str:
    return _TROUBLES[trouble]


def disk_alarm(recording: RecordingStatus) -> str | None:
    """The same words stand in the viewers and in the session's log."""
    if recording.disk_trouble and recording.rescued_to:
        return (
            f"RESCUED: the data are safe in {recording.rescued_to}, and the recording goes on. "
            f"{_TROUBLES[recording.disk_trouble]} at {recording.path}."
        )
    if recording.disk_trouble:
        advice = "Free some space" if recording.disk_trouble == "full" else "Check the disk"
        return (
            "NOT WRITING: new data are held in memory, for 10 minutes at most. "
            f"{_TROUBLES[recording.disk_trouble]}. {advice} before you stop."
        )
    if recording.room_s is not None and recording.room_s < FEW_MINUTES_S:
        return f"DISK NEARLY FULL: it has room for {rough_time(recording.room_s)}. Free some space."
    return None
