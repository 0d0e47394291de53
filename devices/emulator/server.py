"""Serves emulated modules to other programs, on ptys or loopback ports."""

import os
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.emulator.module import EmulatedModule
from hybridctl.devices.emulator.radio import Radio
from hybridctl.processing.clock import monotonic

_STEP_S = 0.008


class ServedPort(Protocol):
    """Like a radio link, a port drops what the far end is not there to take."""

    address: str

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def hang_up(self) -> None: ...
    def close(self) -> None: ...


class PtyPort:
    address: str
    _near: int
    _far: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise DeviceError("This system has no ptys. Use --port to serve on loopback.")
        import tty

        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.address = os.ttyname(self._far)

    def read(self) -> bytes:
        try:
            return os.read(self._near, 4096)
        except OSError:
            return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            os.write(self._near, data)

    def hang_up(self) -> None:
        """A closed pty would lose its name, so it only falls silent and deaf."""

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class LoopbackPort:
    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise DeviceError(f"Cannot listen on port {port}: {error}. Choose another.") from error
        self._listener.setblocking(False)
        self._peer: socket.socket | None = None
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self) -> bytes:
        try:
            if self._peer is None:
                self._peer, _ = self._listener.accept()
                self._peer.setblocking(False)
                self._peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            if data := self._peer.recv(4096):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self.hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if self._peer is not None:
            with suppress(OSError):
                self._peer.send(data)

    def close(self) -> None:
        self.hang_up()
        self._listener.close()

    def hang_up(self) -> None:
        if self._peer is not None:
            self._peer.close()
            self._peer = None


def serve(
    modules: list[EmulatedModule], ports: list[ServedPort], until: Callable[[], bool]
) -> None:
    """Run each module on its port in real time, until `until()` is true."""
    began, radios = monotonic(), [Radio(module) for module in modules]
    try:
        while not until():
            for radio, port in zip(radios, ports, strict=True):
                now = monotonic() - began
                typed = port.read()
                if sent := radio.read(now):
                    port.write(b"".join(data for _, data in sent))
                if radio.hung_up(now, now):
                    port.hang_up()
                elif typed:
                    radio.write(typed, now)
            time.sleep(_STEP_S)
    finally:
        for port in ports:
            port.close()
