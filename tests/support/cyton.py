"""An OpenBCI Cyton on a pty, with none of the product's code."""

import math
import os
import random
import re
import select
import struct
import time
from contextlib import suppress

from support.server_thread import ServerThread

RATE = 250
VOLTS_PER_CODE = 4.5 / 24 / (2**23 - 1)
SERIES_OHM = 2200
SINC3_AT_TONE = (math.sin(math.pi / 8) / (math.pi / 8)) ** 3


class Cyton(ServerThread):
    """Each input carries 20 µV at 10 Hz. As in firmware 3.1.2, each z…Z restarts its counter."""

    def __init__(self, kohm=(5,) * 8):
        super().__init__()
        self.commands = b""
        self.current = set()  # the inputs, from 0, in which the test current flows
        self.streaming = False
        self._kohm, self._dropped = kohm, range(0)
        self._near, self.port = self._open_pty()
        os.set_blocking(self._near, False)
        self._noise = random.Random(1)
        self._began, self._sent, self._typed = 0.0, 0, b""
        self._counted_from = 0

    def drop(self, count):
        """Lose this many samples, a moment from now."""
        self._dropped = range(self._sent + 25, self._sent + 25 + count)

    def _serve(self):
        while not self._done.is_set():
            if select.select([self._near], [], [], 0.01)[0]:
                typed = os.read(self._near, 4096)
                self.commands += typed
                self._obey(typed)
            if self.streaming:
                due = range(self._sent, int((time.monotonic() - self._began) * RATE))
                self._sent = due.stop
                self._write(b"".join(self._packet(k) for k in due if k not in self._dropped))

    def _write(self, data):
        with suppress(BlockingIOError):
            os.write(self._near, data)

    def _obey(self, typed):
        self._typed += typed
        while match := re.match(rb"z([1-8])([01])([01])Z|[^z]", self._typed):
            self._typed = self._typed[match.end() :]
            if match[1]:
                switch = self.current.add if b"1" in match.groups()[1:] else self.current.discard
                switch(int(match[1]) - 1)
                self._counted_from = self._sent
            elif match[0] == b"v":
                self.streaming, self.current = False, set()
                self._write(b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
            elif match[0] in b"bs":
                self.streaming, self._began, self._sent = match[0] == b"b", time.monotonic(), 0
                self._counted_from = 0

    def _packet(self, k):
        body = b""
        for number, kohm in enumerate(self._kohm):
            volts = 20e-6 * math.sin(2 * math.pi * 10 * k / RATE) + self._noise.gauss(0, 2e-6)
            if number in self.current:
                peak = 6e-9 * 4 / math.pi * SINC3_AT_TONE * (1000 * kohm + SERIES_OHM)
                volts += peak * math.sin(2 * math.pi * k / 8)
            body += (round(volts / VOLTS_PER_CODE)).to_bytes(3, "big", signed=True)
        one_g = struct.pack(">3h", 4800, 0, 6400)
        return bytes([0xA0, (k - self._counted_from) % 256]) + body + one_g + b"\xc0"
