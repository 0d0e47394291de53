"""The thread on which a test's stand-in for a device runs."""

import os
import threading
import tty
from abc import ABC, abstractmethod
from contextlib import ExitStack


class ServerThread(ABC):
    """Runs `_serve` for the length of a `with` block, then closes what is in `_resources`."""

    def __init__(self):
        self._done = threading.Event()
        self._resources = ExitStack()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        self._resources.close()

    @abstractmethod
    def _serve(self):
        """Return once `_done` is set."""

    def _open_pty(self):
        """The server's descriptor, and the name of the port at its far end."""
        near, far = os.openpty()
        self._resources.callback(os.close, near)
        self._resources.callback(os.close, far)
        tty.setraw(far)
        return near, os.ttyname(far)
