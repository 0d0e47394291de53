"""A journal that is to be finished, with its other copy if there is one."""

import os
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Self

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.file_access import remove_file, replace_file
from hybridctl.sessions.common.locks import try_lock
from hybridctl.sessions.common.outputs import free_name, journal_path
from hybridctl.sessions.storage import history
from hybridctl.sessions.storage.journal_reader import JournalReader, read_journal_header

_WATCH_S = 1.2  # a live journal grows several times in this time


class InUse(HybridctlError):
    def __init__(self, journal: Path) -> None:
        super().__init__(f"{journal} is still being written. End it with `hybridctl stop`.")


class JournalSet:
    """Locks the copies. With `own`, the caller is their recorder; `away` keeps off their home."""

    def __init__(self, journal: Path, own: bool = False, away: bool = False) -> None:
        self.named, self._own = journal, own
        self._header = read_journal_header(journal)
        self.id = str(self._header.get("id", ""))
        spare = history.spare_path(self.id)
        self.is_spare = bool(self.id) and journal.resolve() == spare.resolve()
        self.home = journal.with_suffix("")  # the session's path
        if self.is_spare or own or self.home.resolve() == spare.with_suffix("").resolve():
            self.home = Path(self._header.get("path", self.home))
        self._other = None if away else journal_path(self.home) if self.is_spare else spare
        self.is_snapshot = False  # a copy that someone made of a journal that is still live
        self.files: dict[Path, IO[bytes]] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        try:
            self._take_all()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def reader(self, start: int = 0) -> JournalReader:
        file, *copies = self.files.values()
        return JournalReader(file, self.named, copies, start)

    def has(self, path: Path) -> bool:
        return path.resolve() in [own.resolve() for own in self.files]

    def remove(self, keep_damaged: bool) -> str:
        """Once the session is safe. Returns what the user should know of that."""
        self._stack.close()  # Windows removes no open file
        said = ""
        for path in self.files:
            try:
                if path == self.named and keep_damaged:
                    kept = (
                        path
                        if path.suffix == ".damaged"
                        else free_name(path.with_suffix(".damaged"))
                    )
                    replace_file(path, kept)
                    said += f" The journal is now {kept}."
                elif str(read_journal_header(path).get("id", "")) == self.id:  # names get reused
                    remove_file(path)
            except OSError as error:
                said += f" {path} is no longer needed, but cannot be removed: {error.strerror}."
        return said.strip()

    def _take_all(self) -> None:
        past = None if self._own else history.find(self.id)
        live = past is not None and past.live
        if live and past and (self.is_spare or self.home.resolve() == Path(past.path).resolve()):
            raise InUse(self.named)
        try:
            if not self._take(self.named):
                raise InUse(self.named)
        except OSError as error:
            raise InputError(f"Cannot read {self.named}: {error.strerror}.") from error
        self.is_snapshot = live
        if not live and self._other and read_journal_header(self._other).get("id") == self.id:
            with suppress(OSError):
                self.is_snapshot = not self._take(self._other) and not self._own

    def _take(self, path: Path) -> bool:
        """False if its recorder is at work. Without locks, or from afar, only growth shows that."""
        file = self._stack.enter_context(path.open("rb"))
        lock = try_lock(file)
        here = self._header.get("host", socket.gethostname()) == socket.gethostname()
        if lock == "busy" or (not self._own and (lock != "locked" or not here) and _grows(path)):
            return False
        self.files[path] = file
        return True


def _grows(path: Path) -> bool:
    def size() -> int:
        with path.open("rb") as file:  # a share tells the true size only when a file is opened
            return file.seek(0, os.SEEK_END)

    before = size()
    time.sleep(_WATCH_S)
    return size() != before
