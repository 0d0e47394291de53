"""A link over a port that one thread polls and writes to."""

import threading
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from typing import Protocol

from hybridctl.devices.base.device import Clock
from hybridctl.devices.links.threaded import ThreadedLink

WRITE_TIMEOUT_S = 0.5
_READ_INTERVAL_S = 0.019  # no multiple of the frame period, so some read finds a frame just in
_READ_SIZE = 1 << 16
_LARGE_READ = 1024  # more may be waiting behind a read of this size
_MAX_LAST_READS = 64  # a source that never pauses must not keep the link from closing


class Port(Protocol):
    """Any exception means that the far end has gone."""

    def read(self, size: int, /) -> bytes:
        """Return what is waiting, without blocking."""

    def write(self, data: bytes, /) -> object: ...
    def close(self) -> None: ...


class PolledLink(ThreadedLink):
    """Polling, rather than waking for every frame, keeps four modules cheap."""

    def __init__(self, spec: str, clock: Clock) -> None:
        super().__init__(spec, clock)
        self._outbox: deque[bytes] = deque()
        self._wake = threading.Event()
        self._closing = threading.Event()
        self._handover = threading.Lock()  # `close` may be called while another thread opens
        self._worker: threading.Thread | None = None

    @abstractmethod
    def _connect(self, closing: threading.Event) -> Port:
        """Raise `DeviceError` if that fails. May give up once `closing` is set."""

    def open(self) -> None:
        closing = self._closing = threading.Event()
        port = self._connect(closing)
        with self._handover:
            if closing.is_set():
                port.close()
                raise self._abandoned()
            self._outbox.clear()
            self._failure = None
            self._worker = threading.Thread(target=self._work, args=(port, closing), daemon=True)
            self._worker.start()

    def write(self, data: bytes, now: float) -> None:
        self._outbox.append(data)
        self._wake.set()

    def close(self) -> None:
        with self._handover:
            self._closing.set()
            self._wake.set()
            if self._worker is not None:
                self._worker.join()
            self._worker = None

    def _work(self, port: Port, closing: threading.Event) -> None:
        failure = None
        try:
            while not closing.is_set():
                self._wake.clear()
                self._send(port)
                if self._gather(port) < _LARGE_READ:
                    self._wake.wait(_READ_INTERVAL_S)
            self._send(port)
        except Exception as error:  # pyserial lets termios.error and others through
            failure = getattr(error, "strerror", None) or str(error)
        with suppress(Exception):  # a write can fail while received bytes still wait
            for _ in range(_MAX_LAST_READS):
                if not self._gather(port):
                    break
        self._failure = failure
        with suppress(Exception):
            port.close()

    def _send(self, port: Port) -> None:
        while self._outbox:
            port.write(self._outbox.popleft())

    def _gather(self, port: Port) -> int:
        if data := port.read(_READ_SIZE):
            self._deliver(data)
        return len(data)
