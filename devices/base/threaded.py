"""A device whose samples are pulled from a library, on a thread that also reconnects it."""

import threading
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from dataclasses import replace

from hybridctl.devices.base.device import SILENCE_S, Clock, Device, DeviceError
from hybridctl.devices.base.packets import Description, Packet, note_packet
from hybridctl.devices.base.streams import StreamInfo

START_TIMEOUT_S = 10.0
_PULL_INTERVAL_S = 0.02
_RETRY_S = (0.5, 5.0)  # the first wait and the longest
_CLOSE_TIMEOUT_S = 8.0


class ThreadedDevice(Device):
    """A subclass's hooks run one at a time, and may block."""

    def __init__(self, spec: str, clock: Clock) -> None:
        self.spec = spec
        self._clock = clock
        self._description: Description | None = None
        self._inbox: deque[Packet] = deque()
        self._closing = threading.Event()
        self._worker: threading.Thread | None = None
        self._connected = False
        self._opened = 0.0
        self._heard: float | None = None  # when the source last showed that it is there
        self._silence_s = SILENCE_S
        self._warned: set[str] = set()

    @abstractmethod
    def _connect(self) -> None:
        """Reach the source. The first call sets the description."""

    @abstractmethod
    def _pull(self) -> None:
        """Hand over what has arrived, or raise to have the source reached anew."""

    @abstractmethod
    def _disconnect(self) -> None:
        """Hand over what was held back, and let the source go. Safe in any state."""

    def open(self) -> None:
        try:
            self._connect()
        except BaseException:
            self._disconnect()
            raise
        self._connected, self._opened = True, self._clock()
        self._worker = threading.Thread(target=self._work, name=self.spec, daemon=True)
        self._worker.start()

    def describe(self) -> Description:
        assert self._description is not None
        return self._description

    def warn(self, text: str) -> None:
        """Tell the operator, once."""
        if text not in self._warned:
            self._warned.add(text)
            self._note("warning", text=text)

    def poll(self, now: float) -> list[Packet]:
        heard = self._heard
        if heard is not None:
            self._watch(now - heard > self._silence_s)
        elif now - self._opened > START_TIMEOUT_S + self._silence_s:
            raise DeviceError(
                f"{self.spec} sent no samples within {START_TIMEOUT_S:.0f} s. "
                "Start its acquisition, then try again."
            )
        return self._take()

    def close(self, now: float) -> list[Packet]:
        self._closing.set()
        if self._worker is not None:
            self._worker.join(_CLOSE_TIMEOUT_S)
        return self._take()

    def _watch(self, silent: bool) -> None:
        before = self.state
        self.state = "reconnecting" if not self._connected else "silent" if silent else "streaming"
        if before == "streaming" and self.state != "streaming":
            self._note("alarm", text=f"{self.spec} has stopped sending. Waiting for it to return.")
        elif before in ("silent", "reconnecting") and self.state == "streaming":
            self._note("info", text=f"{self.spec} is back.")

    def _work(self) -> None:
        retry_s = _RETRY_S[0]
        while not self._closing.wait(_PULL_INTERVAL_S if self._connected else retry_s):
            try:
                if not self._connected:
                    retry_s = min(2 * retry_s, _RETRY_S[1])
                    self._connect()
                    self._connected, retry_s = True, _RETRY_S[0]
                self._pull()
            except Exception as error:  # each library has its own, and none may end the thread
                if self._connected:
                    self._note("link lost", reason=str(error))
                elif isinstance(error, DeviceError) and not self._closing.is_set():
                    self.warn(f"{self.spec} is not back yet. {error}")
                self._connected = False
                with suppress(Exception):
                    self._disconnect()
        if self._connected:
            with suppress(Exception):
                self._pull()
            with suppress(Exception):
                self._disconnect()

    def _redescribe(self, streams: list[StreamInfo]) -> None:
        """Whether a stream has a counter shows only in its first samples."""
        if tuple(streams) != self.describe().streams:
            self._description = replace(self.describe(), streams=tuple(streams))

    def _note(self, note: str, **details: str) -> None:
        self._inbox.append(note_packet(self._clock(), note, **details))

    def _take(self) -> list[Packet]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))]


def read_together(other: Clock, ours: Clock) -> tuple[float, float]:
    """Two clocks at one moment: the best of three tries, since a thread may be interrupted."""
    tries = [(ours(), other(), ours()) for _ in range(3)]
    before, reading, after = min(tries, key=lambda times: times[2] - times[0])
    return reading, (before + after) / 2
