"""Puts a module through its self-test, and keeps all that was said in both directions."""

import time
from dataclasses import dataclass, field

import numpy as np

from hybridctl.devices.base.device import Clock
from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.base.packets import Packet, PacketKind
from hybridctl.devices.base.streams import Chunk
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.links.link import Link
from hybridctl.devices.m3ba import commands
from hybridctl.devices.m3ba.commands import Command, InputSource
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.devices.m3ba.frames import EMULATOR_SIGNATURE
from hybridctl.processing.arrays import Floats

# The gains and test signal of the only public capture, so that the two can be compared.
TEST_LAYOUT = ModuleLayout(
    offset_ms=0.0,
    eeg=("C3", "C4", "Cz", "Pz"),
    eeg_gain=(4, 8, 12, 24),
    nirs=("S1-D2", "S1-D1", "S2-D1", "S2-D2"),
)
_NOISE_LAYOUT = TEST_LAYOUT.model_copy(update={"eeg_gain": (24,)})
_DOUBLE_SIGNAL_AT_1_HZ = [Command("CETA2"), Command("CETFA")]
_QUESTIONS = {"firmware": "Y", "battery": "V", "temperature": "T", "settings": "G", "help": "H"}

_SIGNAL_S, _NOISE_S = 3.5, 7.0
_REPLY_S = 0.3
_STEP_S = 0.05


@dataclass
class Take:
    """What one part of the test received, by kind of stream."""

    feed: LiveFeed
    chunks: list[Chunk] = field(default_factory=list)

    def values(self, kind: str) -> Floats:
        """(samples, channels) in the stream's unit; (0, 0) if none came."""
        parts = [chunk.values for chunk in self.chunks if chunk.stream.kind == kind]
        return np.concatenate(parts) if parts else np.zeros((0, 0))


class SelfTest:
    def __init__(self, spec: str, link: Link, clock: Clock) -> None:
        self.spec = spec
        self.traffic: list[tuple[float, str, bytes]] = []  # when, "sent" or "received", what
        self.replies: dict[str, bytes] = {}
        self._link, self._clock = link, clock
        self._now = 0.0

    @property
    def received(self) -> bytes:
        return b"".join(data for _, way, data in self.traffic if way == "received")

    @property
    def simulated(self) -> bool:
        return self._link.virtual or EMULATOR_SIGNATURE in self.received

    def run(self) -> tuple[Take, Take | None]:
        """The test signal, then shorted inputs if anything came. Raises `DeviceError`."""
        self._link.open()
        try:
            self._now = self._clock()
            self._send([*commands.configuration(TEST_LAYOUT), *_DOUBLE_SIGNAL_AT_1_HZ])
            for topic, question in _QUESTIONS.items():
                reply = self._send([Command(question)]) + self._listen(_REPLY_S)
                self.replies[topic] = b"".join(packet.payload for packet in reply)
            signal = self._take(TEST_LAYOUT, InputSource.TEST_SIGNAL, _SIGNAL_S)
            if not signal.chunks:
                return signal, None
            return signal, self._take(_NOISE_LAYOUT, InputSource.SHORTED, _NOISE_S)
        finally:
            self._leave()

    def _leave(self) -> None:
        """Put the inputs back on their electrodes. Nothing is read: the link may have failed."""
        numbers = range(1, len(TEST_LAYOUT.eeg) + 1)
        inputs = [commands.input_source(number, InputSource.ELECTRODE) for number in numbers]
        for command in [commands.STOP, *inputs, *commands.shutdown()]:
            self._write(command)
            self._wait(self._link.command_gap_s)
        self._link.close()

    def _take(self, layout: ModuleLayout, source: InputSource, seconds: float) -> Take:
        for number, gain in enumerate(layout.gains, start=1):
            self._send([commands.input_gain(number, gain), commands.input_source(number, source)])
        take = Take(LiveFeed(describe_module(self.spec, 0, layout, simulated=False)))
        for packet in self._send([commands.START]) + self._listen(seconds):
            take.chunks += take.feed.feed([packet])[0]
        self._send([commands.STOP])
        return take

    def _send(self, sequence: list[Command]) -> list[Packet]:
        packets = []
        for command in sequence:
            self._write(command)
            packets += self._listen(self._link.command_gap_s)
        return packets

    def _write(self, command: Command) -> None:
        self._link.write(data := commands.encode(command), self._now)
        self.traffic.append((self._now, "sent", data))

    def _listen(self, seconds: float) -> list[Packet]:
        packets, end = [], self._now + seconds
        while True:
            for arrival, data in self._link.read(self._now):
                self.traffic.append((arrival, "received", data))
                packets.append(Packet(PacketKind.BYTES, arrival, data))
            if self._now >= end:
                return packets
            self._wait(_STEP_S if self._link.virtual else min(_STEP_S, end - self._now))

    def _wait(self, seconds: float) -> None:
        if self._link.virtual:
            self._now += seconds
        else:
            time.sleep(seconds)
            self._now = self._clock()
