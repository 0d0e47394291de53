"""Reads all that is sound in a journal, and in any other copies of it."""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any

from hybridctl.processing.errors import InputError
from hybridctl.sessions.storage import batches
from hybridctl.sessions.storage.batches import BATCH, MARK, OPENING, Entry, EntryKind

_SEARCH_BYTES = 1 << 20
_FUTURE_VERSIONS = range(batches.VERSION + 1, 16)  # any other number is damage
_HEADER_WITHIN = 1000  # batches; the recorder repeats it more often than that


class JournalReader:
    """Copies hold the same batch at the same place, so one makes good what another lacks.

    A cut-off end is expected. All other damage is counted.
    """

    def __init__(
        self, file: IO[bytes], name: Path, copies: Sequence[IO[bytes]] = (), start: int = 0
    ) -> None:
        self._files = {each: os.fstat(each.fileno()).st_size for each in (file, *copies)}
        self._file = file
        self.size = max(self._files.values())
        self.position = max(start, len(OPENING))  # the end of the last batch that was read
        self.damaged_bytes = 0  # that are lost
        self.mended = False  # `file` has damage that cost nothing
        if not OPENING.startswith(opening := _read(file, 0, len(OPENING))):
            version = int.from_bytes(opening[len(batches.SIGNATURE) :], "little")
            if opening.startswith(batches.SIGNATURE) and version in _FUTURE_VERSIONS:
                raise InputError(f"{name} was written by a newer hybridctl. Upgrade to recover it.")
            if self._next_sound(0, within=_SEARCH_BYTES) is None:
                raise InputError(f"{name} is not a hybridctl journal. Check the name.")
            self.mended = True

    def batches(self, growing: bool = False) -> Iterator[list[Entry]]:
        """Of a journal that is still `growing`, only those up to the first that is not sound."""
        while self.position < self.size:
            body = _sound_body(self._file, self.position)
            if body is None and growing:
                return
            if body is None and (body := self._made_good()) is None:
                if not self._skip_damage():
                    return
                continue
            self.position += BATCH.size + len(body)
            yield batches.unpack_entries(body)

    def _made_good(self) -> bytes | None:
        at = self.position
        for read in (_sound_body, _mended_body):
            for file in self._files:
                if (body := read(file, at)) is not None:
                    self.mended |= self._files[self._file] >= at + BATCH.size + len(body)
                    return body
        return None

    def _skip_damage(self) -> bool:
        """False at the journal's end."""
        if (at := self._next_sound(self.position + 1, within=self.size)) is None:
            longest = max(self._files, key=self._files.__getitem__)
            head = _read(longest, self.position, BATCH.size)
            length = BATCH.unpack(head)[1] if len(head) == BATCH.size else 0
            beyond = self.position + BATCH.size + length > self.size
            if not (MARK.startswith(head[: len(MARK)]) and beyond):
                self.damaged_bytes += self.size - self.position
            return False
        self.damaged_bytes += at - self.position
        self.position = at
        return True

    def _next_sound(self, start: int, within: int) -> int | None:
        for at in range(start, min(self.size, start + within), _SEARCH_BYTES):
            found = (next(_sound_places(file, at), None) for file in self._files)
            if places := [place for place in found if place is not None]:
                return min(places)
        return None


def read_journal_header(path: Path) -> dict[str, Any]:
    """Its first header, which has the recording's "id". Empty if there is none to be read."""
    try:
        with path.open("rb") as file:
            for batch in islice(JournalReader(file, path).batches(), _HEADER_WITHIN):
                for entry in batch:
                    if entry.kind == EntryKind.HEADER and "id" in (
                        got := json.loads(entry.payload)
                    ):
                        return dict(got)
    except (OSError, InputError):
        pass
    return {}


def _read(file: IO[bytes], at: int, length: int) -> bytes:
    """A sector that the disk cannot read is damage like any other."""
    try:
        file.seek(at)
        return file.read(length)
    except OSError:
        if length <= 4096:
            return b"\xff" * length
        return b"".join(_read(file, at + n, min(4096, length - n)) for n in range(0, length, 4096))


def _sound_places(file: IO[bytes], start: int) -> Iterator[int]:
    window, at = _read(file, start, _SEARCH_BYTES + len(MARK) - 1), -1
    while (at := window.find(MARK, at + 1)) >= 0:
        if _sound_body(file, start + at) is not None:
            yield start + at


def _sound_body(file: IO[bytes], at: int) -> bytes | None:
    if len(head := _read(file, at, BATCH.size)) < BATCH.size:
        return None
    mark, length, checksum = BATCH.unpack(head)
    return _body(file, at, length, checksum) if mark == MARK else None


def _body(file: IO[bytes], at: int, length: int, checksum: int) -> bytes | None:
    if length > batches.MAX_BATCH_BYTES:
        return None
    body = _read(file, at + BATCH.size, length)
    return body if len(body) == length and zlib.crc32(body) == checksum else None


def _mended_body(file: IO[bytes], at: int) -> bytes | None:
    """If no more than one bit of the batch has flipped."""
    if len(head := _read(file, at, BATCH.size)) < BATCH.size:
        return None
    mark, length, checksum = BATCH.unpack(head)
    if mark != MARK:
        one_bit = (int.from_bytes(mark) ^ int.from_bytes(MARK)).bit_count() == 1
        return _body(file, at, length, checksum) if one_bit else None
    for bit in range(32):
        if (body := _body(file, at, length ^ 1 << bit, checksum)) is not None:
            return body
    body = _read(file, at + BATCH.size, min(length, batches.MAX_BATCH_BYTES))
    return batches.mend_one_bit(body, checksum) if len(body) == length else None
