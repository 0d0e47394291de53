"""Packets for devices that deliver samples rather than bytes."""

import json
import struct

import numpy as np

from hybridctl.devices.base.packets import Decoded, Description, Packet, PacketKind, read_event
from hybridctl.devices.base.streams import Block

CODEC = "samples"

# The stream's place in the description, timed, restarted, samples. Then index, stamps and data.
_HEADER = struct.Struct("<H??I")


def sample_packet(time: float, place: int, block: Block) -> Packet:
    """Pack a block of the stream at `place` in its device's description."""
    parts = [
        _HEADER.pack(place, block.timed, block.restarted, len(block.index)),
        np.asarray(block.index, "<i8").tobytes(),
        np.asarray(block.stamps, "<f8").tobytes(),
        np.asarray(block.data, np.dtype(block.stream.dtype).newbyteorder("<")).tobytes(),
    ]
    return Packet(PacketKind.SAMPLES, time, b"".join(parts))


class SampleCodec:
    def __init__(self, description: Description) -> None:
        self._streams = description.streams

    def feed(self, packets: list[Packet]) -> Decoded:
        decoded = Decoded()
        for kind, time, payload in packets:
            if kind == PacketKind.SAMPLES:
                decoded.blocks.append(self._unpack(payload))
            elif kind == PacketKind.EVENT:
                decoded.events.append(read_event(payload))
            elif kind == PacketKind.NOTE:
                decoded.notes.append((time, json.loads(payload)))
            else:
                decoded.unreadable.append((time, payload))
        return decoded

    def finish(self) -> Decoded:
        return Decoded()

    def backlog(self) -> bytes:
        return b""

    def _unpack(self, payload: bytes) -> Block:
        place, timed, restarted, count = _HEADER.unpack_from(payload)
        stream = self._streams[place]
        index = np.frombuffer(payload, "<i8", count, _HEADER.size)
        stamps = np.frombuffer(payload, "<f8", count, _HEADER.size + 8 * count)
        dtype = np.dtype(stream.dtype).newbyteorder("<")
        data = np.frombuffer(payload, dtype, offset=_HEADER.size + 16 * count)
        return Block(stream, data.reshape(count, -1), index, stamps, timed, restarted)
