"""What the recorder needs from any source of samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from hybridctl.devices.base.events import Cue
from hybridctl.devices.base.packets import Description, Packet
from hybridctl.devices.base.states import Battery, DeviceState
from hybridctl.processing.errors import HybridctlError

SILENCE_S = 1.5  # without samples for longer, a device is "silent"

Clock = Callable[[], float]  # seconds on the recorder's clock


class DeviceError(HybridctlError):
    """A device cannot be reached, or does not behave as one."""


class Device(ABC):
    """A source of packets. Only `open` and `close` may block.

    All times are seconds on the recorder's clock.
    """

    state: DeviceState = "starting"
    virtual = False  # makes its samples on demand, so the clock may run at any speed
    delay_s = 0.0  # how long the device was seen to take to answer a command
    battery: Battery = "unknown"

    @abstractmethod
    def open(self) -> None:
        """Reach the device, or raise `DeviceError`."""

    @abstractmethod
    def describe(self) -> Description:
        """Valid once open. The same object until something in it changes."""

    @abstractmethod
    def poll(self, now: float) -> list[Packet]:
        """Return what has arrived. Raises `DeviceError` only if the device never started."""

    @abstractmethod
    def close(self, now: float) -> list[Packet]:
        """Stop the device and return its last packets. Safe in any state; never raises."""

    def cue(self, cue: Cue) -> None:  # noqa: B027
        """Only a simulated wearer hears cues through the device."""

    def set_test_current(self, on: bool) -> bool:
        """Switch the impedance test current. False if this device has none."""
        return False

    def set_optics(self, led_ma: int, gain: int) -> bool:
        """Set LED current and optical gain, which changes the description. False if it cannot."""
        return False
