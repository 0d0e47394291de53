"""Scratch space for a session that is being built. It has no name, so a crash leaves nothing."""

import io
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Generic, NamedTuple, Self, TypeVar

from msgspec import msgpack

from hybridctl.sessions.common.disks import has_room
from hybridctl.sessions.common.file_access import scratch_file
from hybridctl.sessions.common.folders import state_folder

Record = TypeVar("Record")

_LOOK_EVERY_BYTES = 1 << 20
_SPARE_BYTES = 128 << 20  # a disk with less is left to the journal
_RECORDS_PER_PARCEL = 512


class Parcel(NamedTuple):
    """Bytes in the spool."""

    file: IO[bytes]
    offset: int
    length: int
    crc: int

    def read(self) -> bytes:
        self.file.seek(self.offset)
        if zlib.crc32(content := self.file.read(self.length)) != self.crc:
            raise OSError("the temporary disk gave back other bytes than it was given")
        return content


class Spool:
    """It uses the state folder, else the temporary one, else memory."""

    def __init__(self) -> None:
        self._files: list[IO[bytes]] = []
        self._current: IO[bytes] | None = None
        self._last_length = 0
        self._folders = [state_folder()]
        with suppress(OSError):
            self._folders.append(Path(tempfile.gettempdir()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for file in self._files:
            file.close()

    @property
    def in_memory(self) -> bool:
        return not self._folders

    def put(self, content: bytes) -> Parcel:
        while True:
            with suppress(OSError):
                file = self._current or self._open()
                offset = file.seek(0, io.SEEK_END)
                look = offset % _LOOK_EVERY_BYTES < self._last_length or not offset
                crowded = look and self._folders and not has_room(self._folders[0], _SPARE_BYTES)
                if not crowded and file.write(content) == len(content):
                    self._last_length = len(content)
                    return Parcel(file, offset, len(content), zlib.crc32(content))
            self._current = None
            del self._folders[0]

    def _open(self) -> IO[bytes]:
        if self._folders:
            self._files.append(scratch_file(self._folders[0]))
        else:
            self._files.append(io.BytesIO())
        self._current = self._files[-1]
        return self._current


class SpooledList(Generic[Record]):
    """Tuples of numbers and bytes, as many as may come, to be read back in order."""

    def __init__(self, spool: Spool, kind: type[Record]) -> None:
        self._spool = spool
        self._decoder: msgpack.Decoder[list[Record]] = msgpack.Decoder(list[kind])  # type: ignore[valid-type]
        self._parcels: list[Parcel] = []
        self._waiting: list[Record] = []

    def append(self, record: Record) -> None:
        self._waiting.append(record)
        if len(self._waiting) >= _RECORDS_PER_PARCEL:
            self._parcels.append(self._spool.put(msgpack.encode(self._waiting)))
            self._waiting = []

    def batches(self) -> Iterator[list[Record]]:
        for parcel in self._parcels:
            yield self._decoder.decode(parcel.read())
        if self._waiting:
            yield self._waiting
