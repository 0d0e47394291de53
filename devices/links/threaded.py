"""A link whose bytes are gathered and stamped by another thread."""

from collections import deque

from hybridctl.devices.base.device import Clock, DeviceError
from hybridctl.devices.links.link import Link


class ThreadedLink(Link):
    """Stamps stay true, and the system's buffer stays empty, however busy the recorder is."""

    def __init__(self, spec: str, clock: Clock) -> None:
        self.spec = spec
        self._clock = clock
        self._inbox: deque[tuple[float, bytes]] = deque()
        self._failure: str | None = None  # set by the gathering thread, after its last delivery

    def read(self, now: float) -> list[tuple[float, bytes]]:
        failure = self._failure  # read first, so that no bytes can slip in behind it
        received = [self._inbox.popleft() for _ in range(len(self._inbox))]
        if failure is not None and not received:
            raise DeviceError(f"The link to {self.spec} was lost ({failure}).")
        return received

    def _deliver(self, data: bytes) -> None:
        self._inbox.append((self._clock(), data))

    def _abandoned(self) -> DeviceError:
        return DeviceError(f"The link to {self.spec} was closed while it was connecting.")
