"""Decides, from a module's first bytes, whether it has started and which of them are samples."""

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.packets import Packet, PacketKind, note_packet
from hybridctl.devices.m3ba.frames import EMULATOR_SIGNATURE, FrameLayout
from hybridctl.devices.m3ba.watchdog import two_frames

START_TIMEOUT_S = 6.0  # a link may deliver 3 s late, and a slave waits for its master
_QUIET_S = 0.3  # a module that obeyed "stop" has been quiet this long when "start" goes out
_MAX_HELD_BYTES = 1 << 20  # far more than a serial line carries while a module is set up


class Handshake:
    """Holds the first bytes back until they prove to be frames."""

    def __init__(self, spec: str, layout: FrameLayout) -> None:
        self.started: float | None = None  # when "start" went out
        self._spec, self._two_frames = spec, two_frames(layout)
        self._early: list[Packet] = []  # came before "start"
        self._first: list[Packet] = []  # came after it
        self._held_bytes = 0

    @property
    def simulated(self) -> bool:
        return EMULATOR_SIGNATURE in _joined(self._early + self._first)

    def hold(self, packet: Packet) -> None:
        (self._early if self.started is None else self._first).append(packet)
        self._held_bytes += len(packet.payload)

    def verdict(self, now: float, connected: bool) -> list[Packet] | None:
        """All that was held, once samples have come; None until then. Raises if none will."""
        if self.started is not None and self._has_samples(self._first):
            late = [packet for packet in self._early if packet.time > self.started - _QUIET_S]
            return self._release(now, obeyed=not self._has_samples(late))
        in_time = self.started is None or now - self.started <= START_TIMEOUT_S
        if connected and in_time and self._held_bytes <= _MAX_HELD_BYTES:
            return None
        if self._has_samples(self._early):
            return self._release(now, obeyed=False)
        if not connected:
            cause = "closed the link before it sent any samples"
        elif self._held_bytes:
            cause = "answers, but not with the samples that the montage asks for"
        else:
            cause = f"sent nothing within {START_TIMEOUT_S:.0f} s of the start command"
        raise DeviceError(
            f"{self._spec} {cause}. Check that this is the module's port and that it is charged "
            "and in range, then switch it off and on."
        )

    def _release(self, now: float, obeyed: bool) -> list[Packet]:
        """A module left running sent its early samples under unknown gains: they are set aside.

        A source that takes no notice of commands has only one setting, so all its bytes count.
        """
        if not obeyed:
            text = f"{self._spec} ignores commands, so the montage's gains are assumed, not set."
            return [note_packet(now, "warning", text=text), *self._early, *self._first]
        if self._has_samples(self._early):
            return [early._replace(kind=PacketKind.STALE) for early in self._early] + self._first
        return self._early + self._first

    def _has_samples(self, packets: list[Packet]) -> bool:
        return self._two_frames.search(_joined(packets)) is not None


def _joined(packets: list[Packet]) -> bytes:
    return b"".join(packet.payload for packet in packets)
