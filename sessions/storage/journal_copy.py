"""Keeps one copy of a journal up to date, on threads of its own: a slow disk delays nothing."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hybridctl.processing.clock import monotonic
from hybridctl.sessions.common.disks import DISK_FULL, free_bytes
from hybridctl.sessions.common.outputs import sync_folder
from hybridctl.sessions.ipc.status import DiskTrouble
from hybridctl.sessions.storage.journal_file import JournalFile, Stopwatch

SYNC_INTERVAL_S = 0.5
_CHECK_INTERVAL_S = 0.25
_ROOM_INTERVAL_S = 1.0
_MOST_AT_ONCE = 1 << 18


class Backlog:
    """The journal so far: its end in memory, and the rest in whichever file can give it."""

    def __init__(self) -> None:
        self.start = self.end = 0  # of what is in memory
        self.files: list[JournalFile] = []
        self._tail = bytearray()
        self._lock = threading.Lock()

    def add(self, content: bytes) -> None:
        with self._lock:
            self._tail += content
            self.end += len(content)

    def forget_before(self, at: int) -> None:
        with self._lock:
            if at > self.start:
                del self._tail[: at - self.start]
                self.start = at

    def read(self, at: int) -> tuple[int, bytes]:
        """The next bytes from `at` on that can be had, and their place."""
        while True:
            start = self.start
            for file in list(self.files) if at < start else ():
                # What a stalled disk holds can be fetched later, unless the file has lost its name.
                worth_asking = file.lost or not file.stopwatch.stalled
                if worth_asking and (content := file.read(at, _MOST_AT_ONCE)):
                    return at, content
            with self._lock:
                if start == self.start:
                    at = max(at, start)
                    return at, bytes(self._tail[at - start : at - start + _MOST_AT_ONCE])


class JournalCopy:
    """While it is `wanted`, a file that is lost is made anew at `new_path`."""

    def __init__(
        self, backlog: Backlog, new_path: Callable[[], Path], wanted: Callable[[], bool]
    ) -> None:
        self.file: JournalFile | None = None
        self.disk: int | None = None  # the device that holds it, or last did
        self.free_bytes: int | None = None
        self._backlog, self._new_path, self._wanted = backlog, new_path, wanted
        self._stopwatch = Stopwatch()
        self._failures: dict[Callable[[], None], OSError] = {}  # of each job's latest try
        self._caught_up = self._ended = False
        self._next_room = 0.0
        jobs = {self._write: _CHECK_INTERVAL_S, self._sync: SYNC_INTERVAL_S}
        self._wake_write, self._wake_sync = wakes = threading.Event(), threading.Event()
        # Apart, since a slow sync must not keep batches in this process's memory.
        self._threads = [
            threading.Thread(target=self._repeat, args=(*job, wake), daemon=True)
            for job, wake in zip(jobs.items(), wakes, strict=True)
        ]

    @property
    def failure(self) -> OSError | None:
        return next(iter(list(self._failures.values())), None)

    @property
    def trouble(self) -> DiskTrouble | None:
        if self._stopwatch.stalled:
            return "stalled"
        if (file := self.file) is not None and file.lost:
            return file.lost
        if (failure := self.failure) is not None:
            return "full" if failure.errno in DISK_FULL else "refused"
        return None

    @property
    def sound(self) -> bool:
        return self._caught_up and self.file is not None and self.trouble is None

    @property
    def size(self) -> int:
        """How much of the journal can be found under its name."""
        return file.size if (file := self.file) is not None and not file.lost else 0

    @property
    def synced(self) -> int:
        return file.synced if (file := self.file) is not None and not file.lost else 0

    def create(self, path: Path) -> None:
        self._caught_up = False
        self.file = JournalFile(path, self._stopwatch)
        self._backlog.files.append(self.file)
        self.disk, self.free_bytes = self.file.disk, free_bytes(path.parent)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def hurry(self, sync: bool = False) -> None:
        self._wake_write.set()
        if sync:
            self._wake_sync.set()

    def end(self) -> None:
        """Its files are closed now or, if the disk is stalled, when it answers."""
        self._ended = True
        self.hurry(sync=True)
        closer = threading.Thread(target=self._close, daemon=True)
        closer.start()
        while closer.is_alive() and not self._stopwatch.stalled:
            closer.join(0.05)

    def _close(self) -> None:
        for thread in self._threads:
            thread.join()
        for file in list(self._backlog.files):
            if file.stopwatch is self._stopwatch:
                self._release(file)

    def _repeat(self, job: Callable[[], None], interval_s: float, wake: threading.Event) -> None:
        while not self._ended:
            wake.clear()
            try:
                job()
                self._failures.pop(job, None)
            except OSError as error:
                self._failures[job] = error
            wake.wait(interval_s)

    def _write(self) -> None:
        self._release_superseded()
        if not self._wanted():
            self._give_up()
            return
        if self.file is not None and not self.file.lost:
            self.file.check()
        if self.file is None or (self.file.lost and self._wanted()):
            with self._stopwatch.running():
                self.create(self._new_path())
        file = self.file
        assert file is not None
        if monotonic() >= self._next_room:
            self._next_room = monotonic() + _ROOM_INTERVAL_S
            with self._stopwatch.running():
                self.free_bytes = free_bytes(file.path.parent)
        while not file.lost and file.size < self._backlog.end:
            file.write(*self._backlog.read(file.size))
        self._caught_up = True

    def _sync(self) -> None:
        if (file := self.file) is not None and not file.lost and file.synced < file.size:
            if not file.synced:
                with self._stopwatch.running():
                    sync_folder(file.path.parent)
            with suppress(ValueError):  # it has just been given up
                file.sync()

    def _give_up(self) -> None:
        if (file := self.file) is not None and not file.lost:
            self.file = None
            self._release(file)
            with self._stopwatch.running():
                file.path.unlink(missing_ok=True)

    def _release_superseded(self) -> None:
        """A file that has lost its name is held open until another has all that it has."""
        files = list(self._backlog.files)
        elsewhere = max((file.synced for file in files if not file.lost), default=0)
        for file in files:
            if file.lost and file.stopwatch is self._stopwatch and file.size <= elsewhere:
                self._release(file)

    def _release(self, file: JournalFile) -> None:
        self._backlog.files.remove(file)
        with self._stopwatch.running():
            file.close()
