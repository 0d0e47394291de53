"""bt://ADDRESS: Bluetooth Classic, which is what the module speaks. Linux only."""

import os
import select
import sys
import threading
from concurrent.futures import CancelledError

from hybridctl.devices.base.device import Clock
from hybridctl.devices.links import background
from hybridctl.devices.links.polled import WRITE_TIMEOUT_S, PolledLink, Port
from hybridctl.devices.links.spp_profile import SerialProfile

_PROFILE = SerialProfile()


class SppLink(PolledLink):
    def __init__(self, spec: str, address: str, clock: Clock) -> None:
        super().__init__(spec, clock)
        self._address = address

    def _connect(self, closing: threading.Event) -> Port:
        try:
            return _Socket(*background.run(_PROFILE.connect(self._address), closing))
        except CancelledError:
            raise self._abandoned() from None


class _Socket:
    """Used as a plain descriptor, since many builds of Python know no Bluetooth sockets."""

    def __init__(self, path: str, descriptor: int) -> None:
        self._path, self._descriptor = path, descriptor
        if sys.platform != "win32":
            os.set_blocking(descriptor, False)
        os.set_inheritable(descriptor, False)

    def read(self, size: int) -> bytes:
        try:
            data = os.read(self._descriptor, size)
        except BlockingIOError:
            if self._path in _PROFILE.dismissed:
                raise ConnectionError("it was disconnected on this computer") from None
            return b""
        if not data:
            raise ConnectionError("the module hung up")
        return data

    def write(self, data: bytes) -> None:
        while data:
            if not select.select([], [self._descriptor], [], WRITE_TIMEOUT_S)[1]:
                raise TimeoutError("the module takes no more commands")
            data = data[os.write(self._descriptor, data) :]

    def close(self) -> None:
        os.close(self._descriptor)
        background.run(_PROFILE.disconnect(self._path))
