"""How a recorder, its devices and its recording stand."""

from typing import Literal

from msgspec import Struct

from hybridctl.devices.base.states import Battery, DeviceState

Phase = Literal["connecting", "watching", "preparing", "recording", "closing", "saving", "done"]


class StreamStatus(Struct):
    name: str
    kind: str
    rate_hz: float  # nominal
    measured_hz: float | None
    received: int  # samples, since the recording began
    lost: int
    missing: bool = False  # its device sends the other streams, but not this one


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
    writing: bool
    visit: str = ""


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
