"""A two-way pipe of bytes to one module."""

from abc import ABC, abstractmethod

from hybridctl.devices.base.events import Cue


class Link(ABC):
    """Every failure is a `DeviceError`. A link can be opened again after `close`."""

    virtual = False
    command_gap_s = 0.1  # what the module's published driver leaves between commands

    @abstractmethod
    def open(self) -> None:
        """May block for seconds. `close`, from another thread, makes it give up."""

    @abstractmethod
    def write(self, data: bytes, now: float) -> None:
        """Never blocks. If it fails, `read` says so."""

    @abstractmethod
    def read(self, now: float) -> list[tuple[float, bytes]]:
        """Return (arrival time, bytes) without blocking. Fails only once all is handed over."""

    @abstractmethod
    def close(self) -> None:
        """Sends what was written first. Safe in any state; never raises."""

    def cue(self, cue: Cue) -> None:  # noqa: B027
        """Only the emulator's link passes cues on."""
