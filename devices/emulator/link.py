"""The link to an emulated module in the same process."""

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.events import Cue
from hybridctl.devices.emulator.module import EmulatedModule
from hybridctl.devices.emulator.radio import Radio
from hybridctl.devices.links.link import Link


class EmulatorLink(Link):
    virtual = True
    command_gap_s = 0.0

    def __init__(self, module: EmulatedModule, passes_cues: bool = True) -> None:
        self.module = module
        self._radio = Radio(module)
        self._passes_cues = passes_cues  # modules share one person, who must hear a cue once
        self._last_read: float | None = None  # since the link was opened
        self._broken = False

    def open(self) -> None:
        """An attempt during a hang-up fails at its first read, which is told the time."""
        self._last_read, self._broken = None, False

    def write(self, data: bytes, now: float) -> None:
        if not self._broken:
            self._radio.write(data, now)

    def read(self, now: float) -> list[tuple[float, bytes]]:
        if not self._broken:
            arrived = self._radio.read(now)
            if self._last_read is None:  # nobody was there to take these
                arrived, self._last_read = [], now
            self._broken = self._radio.hung_up(self._last_read, now)
            self._last_read = now
            if arrived or not self._broken:
                return arrived
        raise DeviceError("The emulated module hung up.")

    def close(self) -> None:
        pass

    def cue(self, cue: Cue) -> None:
        if self._passes_cues:
            self.module.person.follow(cue)
