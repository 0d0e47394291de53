"""A dataset's rows, packed into HDF5's chunks ahead of time, so that saving only copies them."""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hybridctl.processing.arrays import Samples
from hybridctl.sessions.storage.spool import Parcel, Spool

CHUNK_BYTES = 128 * 1024


class Piece(NamedTuple):
    first_row: int
    rows: int
    chunk: Parcel


class Column:
    """`level` is zlib's. A chunk is the least that damage to a session can cost."""

    def __init__(
        self,
        spool: Spool,
        dtype: DTypeLike,
        width: int | None = None,
        most_rows: int = CHUNK_BYTES,
        level: int = 4,
    ) -> None:
        self.dtype = np.dtype(dtype)
        rows = max(1, min(most_rows, CHUNK_BYTES // (self.dtype.itemsize * (width or 1))))
        self.chunk_shape = (rows,) if width is None else (rows, width)
        self.pieces: list[Piece] = []
        self.rows = 0
        self._spool, self._level = spool, level
        self._waiting: list[Samples] = []
        self._packed_rows = self._aligned_at = 0

    def append(self, rows: Samples) -> None:
        self._waiting.append(np.asarray(rows, self.dtype))
        self.rows += len(rows)
        if (waiting := self.rows - self._packed_rows) >= self.chunk_shape[0]:
            self._pack(waiting - waiting % self.chunk_shape[0])

    def finish(self) -> None:
        if self.rows > self._packed_rows:
            self._pack(self.rows - self._packed_rows)

    def align(self, row: int) -> None:
        """Have a chunk begin at `row`. All later ones are packed anew, so do it early."""
        if row == self._aligned_at:
            return
        self.finish()
        later = [piece for piece in self.pieces if piece.first_row + piece.rows > row]
        del self.pieces[len(self.pieces) - len(later) :]
        self.rows = self._packed_rows = later[0].first_row if later else self.rows
        self._aligned_at = row
        for piece in later:
            rows, before = self._unpack(piece), max(0, row - piece.first_row)
            if before:
                self.append(rows[:before])
                self.finish()
            self.append(rows[before:])

    def keep_only(self, start: int, stop: int) -> None:
        """Drop all but these rows. Nothing may be appended afterwards."""
        self.align(start)
        self.finish()
        kept = [piece for piece in self.pieces if start <= piece.first_row < stop]
        self.pieces = [piece._replace(first_row=piece.first_row - start) for piece in kept]
        self.rows = self._packed_rows = stop - start
        if kept and (last := self.pieces[-1]).first_row + last.rows > self.rows:
            self._waiting, self._packed_rows = [self._unpack(self.pieces.pop())], last.first_row
            self.finish()

    def _pack(self, count: int) -> None:
        rows, step = np.concatenate(self._waiting), self.chunk_shape[0]
        for start in range(0, count, step):
            part = rows[start : min(count, start + step)]
            whole = np.zeros(self.chunk_shape, self.dtype)
            whole[: len(part)] = part
            chunk = self._spool.put(pack_chunk(whole, self._level))
            self.pieces.append(Piece(self._packed_rows, len(part), chunk))
            self._packed_rows += len(part)
        self._waiting = [rows[count:].copy()]

    def _unpack(self, piece: Piece) -> Samples:
        planes = np.frombuffer(zlib.decompress(piece.chunk.read()[:-4]), np.uint8)
        values = planes.reshape(self.dtype.itemsize, -1).T.copy().view(self.dtype)
        return values.reshape(self.chunk_shape)[: piece.rows]


def pack_chunk(values: Samples, level: int) -> bytes:
    """What HDF5's filters make of a chunk: shuffle, then deflate, then Fletcher-32."""
    planes = values.reshape(-1).view(np.uint8).reshape(-1, values.itemsize).T
    deflated = zlib.compress(planes.tobytes(), level)
    return deflated + _fletcher32(deflated).to_bytes(4, "little")


def _fletcher32(content: bytes) -> int:
    """Over big-endian words. HDF5 carries around the end, so a multiple of 65535 is 65535."""
    words = np.frombuffer(content + bytes(len(content) % 2), ">u2")
    sums = np.cumsum(words, dtype=np.uint64)
    first, second = (n and (n - 1) % 65535 + 1 for n in (int(sums[-1]), int(sums.sum())))
    return second << 16 | first
