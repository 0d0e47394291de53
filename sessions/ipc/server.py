"""The recorder's end of its viewers' connections.

Messages are JSON, over a Unix socket in a folder that only this user can enter (a named pipe on
Windows). Each viewer has its own threads, so none can hold the recorder up.
"""

import json
import os
import queue
import shutil
import sys
import tempfile
import threading
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Listener
from pathlib import Path
from typing import Any

from msgspec import ValidationError, convert

from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc.messages import Message
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.ipc.wire import Envelope

MAX_COMMAND_BYTES = 1 << 20
_MAX_WAITING_MESSAGES = 2000

# Not SimpleQueue, whose timed wait can last for ever when a signal comes at its deadline.
Inbox = queue.Queue[tuple["Viewer", Envelope] | None]


class Viewer:
    """One connected viewer, with the messages that wait to be sent to it."""

    def __init__(self, connection: Any, inbox: Inbox) -> None:
        self.topics: Topics = {}
        self.snapshot_interval_s = 0.2
        self.next_snapshot = 0.0
        self.gone = False
        self._connection = connection
        self._waiting: deque[bytes] = deque(maxlen=_MAX_WAITING_MESSAGES)
        self._sending = False
        self._changed = threading.Condition()
        threading.Thread(target=self._read, args=(inbox,), daemon=True).start()
        threading.Thread(target=self._write, daemon=True).start()

    @property
    def keeping_up(self) -> bool:
        return not (self._waiting or self._sending)

    def send(self, message: Message) -> None:
        with self._changed:
            self._waiting.append(encode(message))
            self._changed.notify_all()

    def drain(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.gone or self.keeping_up, timeout_s)

    def _read(self, inbox: Inbox) -> None:
        with suppress(OSError, EOFError, ValueError, RecursionError, ValidationError):
            while True:
                received = json.loads(self._connection.recv_bytes(MAX_COMMAND_BYTES))
                inbox.put((self, convert(received, Envelope)))
        with self._changed:
            self.gone = True
            self._changed.notify_all()
        inbox.put(None)

    def _write(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.gone or self._waiting)
                if self.gone:
                    self._connection.close()
                    return
                self._sending = True
                message = self._waiting.popleft()
            with suppress(OSError):
                self._connection.send_bytes(message)
            with self._changed:
                self._sending = False
                self._changed.notify_all()


class ViewerServer:
    def __init__(self) -> None:
        self._folder: Path | None = None
        if sys.platform == "win32":
            self.address = rf"\\.\pipe\hybridctl-{os.getpid()}"
        else:
            short = len(tempfile.gettempdir()) < 60  # a socket's path is limited to 104 bytes
            self._folder = Path(
                tempfile.mkdtemp(prefix="hybridctl-", dir=None if short else "/tmp")
            )
            self.address = str(self._folder / "recorder")
        self._listener = Listener(self.address, backlog=16)
        if self._folder is not None:
            Path(self.address).chmod(0o600)
        self.visited = threading.Event()  # set once the first viewer has come
        self._inbox: Inbox = queue.Queue()
        self._arrived: deque[Viewer] = deque()
        self._viewers: list[Viewer] = []
        threading.Thread(target=self._accept, daemon=True).start()

    @property
    def viewers(self) -> list[Viewer]:
        while self._arrived:
            self._viewers.append(self._arrived.popleft())
        self._viewers = [viewer for viewer in self._viewers if not viewer.gone]
        return self._viewers

    def wait(self, timeout_s: float) -> tuple[Viewer, Envelope] | None:
        """Sleep until a viewer sends something or goes, or the time is up."""
        try:
            return self._inbox.get(timeout=max(0.0, timeout_s))
        except queue.Empty:
            return None

    def broadcast(self, message: Message) -> None:
        for viewer in self.viewers:
            viewer.send(message)

    def close(self) -> None:
        for viewer in self.viewers:
            viewer.drain(timeout_s=1.0)
        self._listener.close()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                self._arrived.append(Viewer(self._listener.accept(), self._inbox))
                self.visited.set()
