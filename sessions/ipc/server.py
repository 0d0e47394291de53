"""The recorder's end of its viewers' connections.

Messages are JSON. Each viewer has its own threads, so none can hold the recorder up.
"""

import json
import os
import queue
import threading
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Listener
from typing import Any

from msgspec import ValidationError, convert

from hybridctl.processing.clock import take_by
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc import endpoints, registry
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
        self.visited = threading.Event()  # set once the first viewer has come
        self._inbox: Inbox = queue.Queue()
        self._arrived: deque[Viewer] = deque()
        self._viewers: list[Viewer] = []
        self._withdrawn = threading.Event()
        self._moving = threading.Lock()
        self._listen()

    def publish(self) -> None:
        """Be found through the registry from now on, whatever is cleaned away."""
        threading.Thread(target=self._stay_reachable, daemon=True).start()
        with self._moving:
            registry.register(self.address)

    def withdraw(self) -> None:
        self._withdrawn.set()
        with self._moving:
            registry.unregister(os.getpid())

    @property
    def viewers(self) -> list[Viewer]:
        while self._arrived:
            self._viewers.append(self._arrived.popleft())
        self._viewers = [viewer for viewer in self._viewers if not viewer.gone]
        return self._viewers

    def wait_until(self, due: float) -> tuple[Viewer, Envelope] | None:
        """Sleep until a viewer sends something or goes, or `monotonic()` reaches `due`."""
        try:
            return take_by(self._inbox, due)
        except queue.Empty:
            return None

    def broadcast(self, message: Message) -> None:
        for viewer in self.viewers:
            viewer.send(message)

    def close(self) -> None:
        for viewer in self.viewers:
            viewer.drain(timeout_s=1.0)
        self._stop_listening(self._listener, self.address)

    def _listen(self) -> None:
        self._listener = listener = endpoints.new_listener(registry.folder)
        self.address = str(listener.address)
        threading.Thread(target=self._accept, args=(listener,), daemon=True).start()

    def _stop_listening(self, listener: Listener, address: str) -> None:
        with suppress(OSError):
            listener.close()
        endpoints.remove(address)

    def _stay_reachable(self) -> None:
        while not self._withdrawn.wait(registry.RENEWAL_S):
            with self._moving, suppress(OSError):
                if self._withdrawn.is_set():
                    return
                if endpoints.is_cleaned_away(self.address, os.getpid()):
                    old = self._listener, self.address
                    self._listen()
                    self._stop_listening(*old)
                registry.register(self.address)

    def _accept(self, listener: Listener) -> None:
        with suppress(OSError):
            while True:
                self._arrived.append(Viewer(listener.accept(), self._inbox))
                self.visited.set()
