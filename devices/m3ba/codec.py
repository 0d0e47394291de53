"""A module's packets to counted samples. No I/O."""

import json
from collections import deque

import numpy as np

from hybridctl.devices.base.events import TiedEvent
from hybridctl.devices.base.packets import Decoded, Description, Packet, PacketKind
from hybridctl.devices.base.streams import Block
from hybridctl.devices.m3ba import frames
from hybridctl.devices.m3ba.commands import START, WRITE_REGISTER
from hybridctl.devices.m3ba.counter_wraps import Arrived
from hybridctl.devices.m3ba.counting import FrameCounter
from hybridctl.devices.m3ba.frame_sequences import Follower, FrameSequence
from hybridctl.devices.m3ba.frames import SAMPLES_PER_FRAME, Frame, FrameLayout
from hybridctl.devices.m3ba.parser import FrameParser
from hybridctl.devices.timing.timeline import TiedBlock

CODEC = "m3ba"

_FRAME_KINDS = {"eeg": frames.EEG, "nirs": frames.NIRS, "accel": frames.ACCEL}
_TRIGGER = b"#TRG"


class M3baCodec:
    def __init__(self, description: Description, *, hindsight: bool = False) -> None:
        self._streams = {_FRAME_KINDS[stream.kind]: stream for stream in description.streams}
        self._eeg = self._streams[frames.EEG].name if frames.EEG in self._streams else ""
        self._parser = FrameParser(FrameLayout(**description.settings["frames"]))
        periods_s = {kind: SAMPLES_PER_FRAME[kind] / s.rate for kind, s in self._streams.items()}
        self._counter = FrameCounter(periods_s, hindsight, before_restart=self._gather)
        self._fed = 0
        self._arrivals: deque[tuple[int, float]] = deque()  # bytes fed so far, and when
        self._decoded = Decoded()

    def feed(self, packets: list[Packet]) -> Decoded:
        data, found = [], []
        for kind, time, payload in packets:
            if kind == PacketKind.BYTES:
                data.append(payload)
                self._fed += len(payload)
                self._arrivals.append((self._fed, time))
            elif kind == PacketKind.NOTE:
                note = json.loads(payload)
                self._decoded.notes.append((time, note))
                if note == {"note": "command", "text": START}:
                    self._counter.note_start(time)
                elif note["note"] == "command" and note["text"].startswith(WRITE_REGISTER):
                    self._counter.note_write(time)
                elif note["note"] == "link lost":  # a frame cut off here must not join the next
                    found += self._parser.feed(b"".join(data)) + self._parser.finish()
                    data.clear()
            else:
                self._decoded.unreadable.append((time, payload))
        return self._read(found + self._parser.feed(b"".join(data)), final=False)

    def finish(self) -> Decoded:
        return self._read(self._parser.finish(), final=True)

    def backlog(self) -> bytes:
        return self._parser.pending

    def _read(self, found: list[Frame], final: bool) -> Decoded:
        ordered: list[Arrived] = []
        arrivals, streams = self._arrivals, self._streams
        for kind, data, end in found:
            while arrivals[0][0] < end:
                arrivals.popleft()
            arrival = arrivals[0][1]
            if kind in streams or (kind == frames.MESSAGE and data.startswith(_TRIGGER)):
                ordered.append((kind, data, arrival))
            elif kind in (frames.MESSAGE, frames.FEEDBACK):
                note = "message" if kind == frames.MESSAGE else "reply"
                self._decoded.notes.append((arrival, {"note": note, "text": _text(data)}))
            else:
                self._decoded.unreadable.append((arrival, data))
        self._counter.feed(ordered, final)
        self._gather()
        decoded, self._decoded = self._decoded, Decoded()
        return decoded

    def _gather(self) -> None:
        """Take what has been counted. The leader goes first, since the rest are timed by it."""
        counter = self._counter
        for sequence in (counter.leader, *counter.followers.values()):
            if sequence.data:
                self._decoded.blocks.append(self._block(sequence))
        for (_, data, arrival), count in counter.others:
            leader, place = self._eeg if count >= 0 else "", _between(count + 1)
            trigger = TiedEvent(arrival, 0.0, _text(data), "trigger", (), leader, place)
            self._decoded.events.append(trigger)
        counter.others.clear()

    def _block(self, sequence: FrameSequence) -> Block:
        stream, restarted = self._streams[sequence.kind], sequence.restarted
        codes = frames.unpack(sequence.kind, sequence.data)[0][:, : len(stream.channels)]
        index, stamps = np.array(sequence.counts), np.array(sequence.arrivals)
        sequence.data, sequence.counts, sequence.arrivals, sequence.restarted = [], [], [], False
        if sequence.kind == frames.EEG:
            index, stamps = (2 * index).repeat(2), stamps.repeat(2)
            index[1::2] += 1
        if not isinstance(sequence, Follower):
            return Block(stream, codes, index, stamps, False, restarted)
        # A kind on its own oscillator sweeps through the interval, and the fit finds its end.
        lead = 0.0 if sequence.shares_clock else 1.0
        ties = [(count, _between(place) + lead) for count, place in sequence.ties if self._eeg]
        sequence.ties = []
        return TiedBlock(stream, codes, index, stamps, False, restarted, self._eeg, ties)


def _between(count: int) -> float:
    """The EEG index half way from the end of the frame before this one to the end of this one."""
    return 2.0 * count


def _text(frame: bytes) -> str:
    return frame[1 : -len(frames.TRAILER)].decode("ascii")
