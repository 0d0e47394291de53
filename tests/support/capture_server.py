"""Serves fixed bytes as a module would, with none of the product's code."""

import os
import select
import socket
from contextlib import suppress

from support.server_thread import ServerThread


class CaptureServer(ServerThread):
    """Sends `content` once: at the start command, or on connection if `waits` is false."""

    def __init__(self, content, transport, waits=True):
        super().__init__()
        self.commands = b""
        self._content, self._waits = content, waits
        self._listener = None
        if transport == "pty":
            self._near, self.address = self._open_pty()
        else:
            self._listener = self._resources.enter_context(socket.create_server(("127.0.0.1", 0)))
            self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def _serve(self):
        if self._listener is None:
            self._talk(self._near)
            return
        while not self._done.is_set():
            if select.select([self._listener], [], [], 0.05)[0]:
                with self._listener.accept()[0] as peer, suppress(OSError):
                    self._talk(peer.fileno())

    def _talk(self, line):
        while True:
            if select.select([line], [], [], 0.02)[0]:
                if not (typed := os.read(line, 4096)):
                    return
                self.commands += typed
            elif self._done.is_set():
                return
            if self._content and (not self._waits or b"\rS\r" in self.commands):
                self._content = self._content[os.write(line, self._content[:400]) :]
