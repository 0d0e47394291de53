"""One file that a journal is being written to, and what can go wrong with it."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from hybridctl.processing.clock import monotonic
from hybridctl.sessions.common.locks import try_lock
from hybridctl.sessions.common.outputs import sync_file

STALLED_S = 1.2
_WITNESS_BYTES = 32


class Stopwatch:
    """Times calls to a disk, so that another thread can see that one does not return."""

    def __init__(self) -> None:
        self._began: dict[int, float] = {}  # by thread

    @property
    def stalled(self) -> bool:
        return any(monotonic() - began > STALLED_S for began in list(self._began.values()))

    @contextmanager
    def running(self) -> Iterator[None]:
        self._began[threading.get_ident()] = monotonic()
        try:
            yield
        finally:
            del self._began[threading.get_ident()]


class JournalFile:
    """One thread writes, another syncs, and any may read."""

    def __init__(self, path: Path, stopwatch: Stopwatch) -> None:
        self.path, self.stopwatch = path, stopwatch
        self.size = self.synced = 0
        self.lost: Literal["gone", "replaced"] | None = None  # its name no longer leads to it
        self.readable = True  # a file that has only lost its name still is
        self._place = threading.Lock()  # guards the file's position, `size` and `_witness`
        self._witness = 0, b""  # the last bytes written that a hole cannot pass for, and their end
        self._file = path.open("xb+", buffering=0)
        try_lock(self._file)
        opened = os.fstat(self._file.fileno())
        self.disk = opened.st_dev
        self._has_inodes = False  # some shares make up a new number at every look
        with suppress(OSError):
            self._has_inodes = os.path.samestat(opened, path.stat())

    def check(self) -> None:
        """Compare inodes, not names: a copy that was put in its place does not grow."""
        try:
            with self.stopwatch.running():
                opened = os.fstat(self._file.fileno())
                if opened.st_size < self.size:  # an older copy was written over it
                    self.lost, self.readable = "replaced", False
                named = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            self.lost = "gone"
        except PermissionError:
            pass  # the folder is closed to us, but the open file is not
        else:
            if (
                not os.path.samestat(opened, named)
                if self._has_inodes
                else named.st_size < self.synced
            ):
                self.lost = "replaced"

    def write(self, at: int, content: bytes) -> None:
        """It may take only some of the bytes: `size` tells."""
        with self._place, self.stopwatch.running():
            self._file.seek(at)
            self.size = at + self._file.write(content)
            # If it was cut short since `check`, this write has restored its length over a hole.
            end, witness = self._witness
            self._file.seek(end - len(witness))
            if self._file.read(len(witness)) != witness:
                self.lost, self.readable = "replaced", False
            if written := content[: self.size - at].rstrip(b"\0"):
                self._witness = at + len(written), written[-_WITNESS_BYTES:]

    def sync(self) -> None:
        size = self.size
        try:
            with self.stopwatch.running():
                sync_file(self._file.fileno())
        except OSError:
            with self._place:  # the system may have dropped what it could not write
                self.size, self._witness = self.synced, (0, b"")
            raise
        self.synced = size

    def read(self, at: int, most: int) -> bytes:
        """Empty if it does not have these bytes, or cannot give them now."""
        if not self.readable or at >= self.size or not self._place.acquire(timeout=STALLED_S):
            return b""
        try:
            self._file.seek(at)
            return self._file.read(min(most, self.size - at))
        except (OSError, ValueError):
            return b""
        finally:
            self._place.release()

    def close(self) -> None:
        self.readable = False
        with self._place, suppress(OSError):
            self._file.close()
