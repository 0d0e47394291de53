"""The journal's bytes. No I/O.

    file   = SIGNATURE, u16 version, batch*
    batch  = MARK, u32 length, u32 CRC-32 of the entries, entry*
    entry  = u8 kind, u8 device, f64 time, u32 length, payload

Numbers are little-endian. Kinds under 16 are a device's packets (`PacketKind`). A batch with no
entries only shows that the recorder is alive.
"""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

SIGNATURE = b"hybridctl-journal\n"
VERSION = 1
OPENING = SIGNATURE + struct.pack("<H", VERSION)
MARK = b"\xb5HYB"
BATCH = struct.Struct("<4sII")
MAX_BATCH_BYTES = 64 << 20

_ENTRY = struct.Struct("<BBdI")
_CRC_POLYNOMIAL = 0xEDB88320
_LONGEST_MENDED = 1 << 17  # in a longer batch, other damage could too easily pass for one bit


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


def pack_entry(kind: int, device: int, time: float, payload: bytes) -> bytes:
    return _ENTRY.pack(kind, device, time, len(payload)) + payload


def pack_batch(body: bytes) -> bytes:
    return BATCH.pack(MARK, len(body), zlib.crc32(body)) + body


def unpack_entries(body: bytes) -> list[Entry]:
    entries, at = [], 0
    while at < len(body):
        kind, device, when, length = _ENTRY.unpack_from(body, at)
        at += _ENTRY.size + length
        entries.append(Entry(kind, device, when, body[at - length : at]))
    return entries


def mend_one_bit(body: bytes, checksum: int) -> bytes | None:
    """The body as it was written, if one bit has flipped in it or in its checksum.

    A CRC is linear: what a flipped bit does to it depends only on how far from the end it is.
    """
    difference = zlib.crc32(body) ^ checksum
    if difference.bit_count() <= 1:
        return body
    effect = 1
    for bit in reversed(range(8 * len(body) if len(body) <= _LONGEST_MENDED else 0)):
        effect = effect >> 1 ^ (_CRC_POLYNOMIAL if effect & 1 else 0)
        if effect == difference:
            mended = bytearray(body)
            mended[bit // 8] ^= 1 << bit % 8
            return bytes(mended)
    return None
