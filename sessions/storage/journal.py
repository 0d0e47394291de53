"""The journal: an append-only file of checksummed batches, which survives any crash.

    file   = SIGNATURE, u16 version, batch*
    batch  = MARK, u32 length, u32 CRC-32 of the entries, entry*
    entry  = u8 kind, u8 device, f64 time, u32 length, payload

Numbers are little-endian. Kinds under 16 are a device's packets (`PacketKind`).
"""

import os
import queue
import shutil
import struct
import sys
import threading
import zlib
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.outputs import sync_folder

SIGNATURE = b"hybridctl-journal\n"
VERSION = 1
SYNC_INTERVAL_S = 0.5
MAX_BATCH_BYTES = 64 << 20

_OPENING = SIGNATURE + struct.pack("<H", VERSION)
_MARK = b"\xb5HYB"
_BATCH = struct.Struct("<4sII")
_ENTRY = struct.Struct("<BBdI")
_SEARCH_BYTES = 1 << 20


class EntryKind(IntEnum):
    """The recorder's own entries. Each payload is JSON."""

    HEADER = 16  # a later one adds to it
    DEVICE = 17  # a device's description
    EVENT = 18  # a later entry with the same id replaces it
    LOG = 19
    METADATA = 20
    SPAN = 21  # the session keeps only the samples from "begin" or until "end"


class Entry(NamedTuple):
    kind: int
    device: int
    time: float
    payload: bytes


class JournalWriter:
    """Writes from its own threads, so that a slow disk delays no cue."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bytes_written = 0
        self.failure: OSError | None = None
        self._file = path.open("xb+", buffering=0)
        try_lock(self._file)
        self._entries: list[bytes] = []
        self._batches: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._batches.put(_OPENING)
        self._written = threading.Event()
        jobs = (self._write_batches, self._sync)
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def add(self, kind: int, device: int, time: float, payload: bytes) -> None:
        self._entries += _ENTRY.pack(kind, device, time, len(payload)), payload

    def flush(self) -> None:
        if self._entries:
            body, self._entries = b"".join(self._entries), []
            self._batches.put(_BATCH.pack(_MARK, len(body), zlib.crc32(body)) + body)

    def close(self, refuge: Path | None = None) -> None:
        """If the file was moved or deleted meanwhile, a copy goes to `refuge`, the new `path`."""
        self.flush()
        self._batches.put(None)
        for thread in self._threads:
            thread.join()
        with self._file:
            if refuge is not None and not self.path.exists():
                refuge.parent.mkdir(parents=True, exist_ok=True)
                self._file.seek(0)
                with refuge.open("xb") as copy:
                    shutil.copyfileobj(self._file, copy)
                self.path = refuge

    def _write_batches(self) -> None:
        try:
            while (batch := self._batches.get()) is not None:
                while batch:
                    written = self._file.write(batch)
                    self.bytes_written += written
                    batch = batch[written:]
        except OSError as error:
            self.failure = error
        self._written.set()

    def _sync(self) -> None:
        """Apart from the writing: a slow sync must not keep batches in this process's memory."""
        sync_folder(self.path.parent)
        try:
            while not self._written.wait(SYNC_INTERVAL_S):
                os.fsync(self._file.fileno())
            os.fsync(self._file.fileno())
        except OSError as error:
            self.failure = self.failure or error


class JournalReader:
    """Reads every whole batch. A cut-off end is expected; damage before it is counted."""

    def __init__(self, file: BinaryIO, name: Path) -> None:
        self._file = file
        self.damaged_bytes = 0
        self.size = os.fstat(file.fileno()).st_size
        opening = file.read(len(_OPENING))
        if _OPENING.startswith(opening):
            return
        if not opening.startswith(SIGNATURE):
            raise InputError(f"{name} is not a hybridctl journal. Check the name.")
        raise InputError(f"{name} was written by a newer hybridctl. Upgrade to recover it.")

    def batches(self) -> Iterator[list[Entry]]:
        self.damaged_bytes = 0
        at: int | None = len(_OPENING)
        expected = len(_OPENING)
        while at is not None:
            body = self._body_at(at)
            if body is None:
                at = self._next_mark(at + 1)
                continue
            self.damaged_bytes += at - expected
            at = expected = at + _BATCH.size + len(body)
            yield _entries(body)

    def _body_at(self, at: int) -> bytes | None:
        self._file.seek(at)
        header = self._file.read(_BATCH.size)
        if len(header) < _BATCH.size:
            return None
        mark, length, checksum = _BATCH.unpack(header)
        if mark != _MARK or length > MAX_BATCH_BYTES:
            return None
        body = self._file.read(length)
        return body if len(body) == length and zlib.crc32(body) == checksum else None

    def _next_mark(self, at: int) -> int | None:
        while True:
            self._file.seek(at)
            window = self._file.read(_SEARCH_BYTES)
            if (found := window.find(_MARK)) >= 0:
                return at + found
            if len(window) < _SEARCH_BYTES:
                return None
            at += _SEARCH_BYTES - len(_MARK)


def _entries(body: bytes) -> list[Entry]:
    entries, at = [], 0
    while at < len(body):
        kind, device, when, length = _ENTRY.unpack_from(body, at)
        at += _ENTRY.size + length
        entries.append(Entry(kind, device, when, body[at - length : at]))
    return entries


def try_lock(file: BinaryIO) -> bool:
    """False if another process is using this journal. The lock ends with the process."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # this file system has no locks
    return True
