"""A module's bytes as they would arrive, made with none of the product's code.

Each frame carries its true count in its first channel, so a test can check every index.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.base.packets import Packet, PacketKind
from hybridctl.devices.codecs import codec_for
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.devices.timing.timeline import DeviceTimeline

LAYOUT = ModuleLayout(eeg=("C3", "FC3", "C5", "CP3"), nirs=("S1-D2", "S1-D1", "S2-D1", "S2-D2"))
STREAMS = {"E": "eeg0", "N": "nirs0", "A": "accel0"}


class Sent(NamedTuple):
    time: float
    kind: str
    count: int
    data: bytes


def frames(seconds, start=0.0, speed=1.0, kinds="ENA", eeg_hz=500, nirs_hz=50 / 3, accel_hz=49.8):
    """Every frame of a module that is started at `start`, in order."""
    sent = []
    periods = {"E": 2 / eeg_hz / speed, "N": 1 / nirs_hz / speed, "A": 1 / accel_hz}
    for kind in kinds:
        for count in range(int(seconds / periods[kind])):
            first = count.to_bytes(2 if kind == "A" else 3)
            body = first.ljust(6 if kind == "A" else 24, b"\0")
            data = kind.encode() + body + bytes([count % 256]) + b"\t\r\n"
            time = start + (count + 1) * periods[kind] + (0.002 if kind == "N" else 0)
            sent.append(Sent(time, kind, count, data))
    return sorted(sent)


def without(sent, first, count, kinds="ENA"):
    """Drop `count` EEG frames from number `first`, and all of `kinds` that came among them."""
    eeg = [frame.time for frame in sent if frame.kind == "E"]
    start, end = eeg[first], eeg[first + count]
    return [frame for frame in sent if frame.kind not in kinds or not start <= frame.time < end]


def deliver(sent, arrival):
    """Packets, given a function from the time a frame was made to the time it arrives."""
    by_arrival, latest = defaultdict(list), -np.inf
    for frame in sent:
        latest = max(latest, arrival(frame.time))
        by_arrival[latest].append(frame.data)
    return [Packet(PacketKind.BYTES, time, b"".join(data)) for time, data in by_arrival.items()]


def every(interval, delay=0.0):
    return lambda time: np.ceil(time / interval) * interval + delay


def stalled(start, end, then=every(0.019)):  # noqa: B008
    """What is made from `start` waits until `end`."""
    return lambda time: then(end if start <= time < end else time)


class Read(NamedTuple):
    """One stream, one entry per frame."""

    count: np.ndarray  # as the decoder counted
    true_count: np.ndarray
    time: np.ndarray  # of the frame's last sample
    restarts: int


def read(packets, hindsight=True, layout=LAYOUT):
    """Decode and time packets as a session would. Returns the streams by kind, and the events."""
    description = describe_module("wire", 0, layout, simulated=False)
    decoder, size = codec_for(description, hindsight=hindsight), 512 if hindsight else 3
    pieces = [decoder.feed(packets[at : at + size]) for at in range(0, len(packets), size)]
    pieces.append(decoder.finish())
    blocks = [block for piece in pieces for block in piece.blocks]
    timeline = DeviceTimeline(description)
    for block in blocks:
        timeline.observe(block)
    streams = {}
    for kind, name in STREAMS.items():
        if own := [block for block in blocks if block.stream.name == name]:
            per = 2 if kind == "E" else 1
            streams[kind] = Read(
                np.concatenate([block.index[::per] // per for block in own]),
                np.concatenate([block.data[::per, 0] for block in own]),
                np.concatenate([timeline.times(block)[per - 1 :: per] for block in own]),
                sum(block.restarted for block in own),
            )
    return streams, [timeline.place(event) for piece in pieces for event in piece.events]
