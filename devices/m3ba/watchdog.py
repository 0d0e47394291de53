"""Watches a module's bytes for signs of life and of a failing battery, without decoding them."""

import re

from hybridctl.devices.base.device import SILENCE_S
from hybridctl.devices.base.states import Battery
from hybridctl.devices.m3ba.frames import TRAILER, FrameLayout


def two_frames(layout: FrameLayout) -> re.Pattern[bytes]:
    """Matches two sample frames in a row, which neither replies nor junk come to resemble."""
    lengths = layout.lengths().items()
    bodies = b"|".join(b"%c.{%d}" % (kind, size - 1 - len(TRAILER)) for kind, size in lengths)
    return re.compile(b"(?:(?:%s)%s){2}" % (bodies, TRAILER), re.DOTALL)


class Watchdog:
    """Only samples are a sign of life: a module that was reset still replies."""

    def __init__(self, layout: FrameLayout) -> None:
        self.last_samples = 0.0  # when they arrived
        self.battery: Battery = "unknown"
        self._two_frames = two_frames(layout)
        self._tail_length = 2 * max(layout.lengths().values())
        self._tail = b""

    def watch(self, arrival: float, data: bytes) -> None:
        recent = self._tail + data
        if b"#BATL" + TRAILER in recent:
            self.battery = "low"
        elif b"#BATW" + TRAILER in recent and self.battery == "unknown":
            self.battery = "warning"
        if self._two_frames.search(recent):
            self.last_samples = arrival
            self._tail = recent[-len(b"#BATW" + TRAILER) + 1 :]
        else:
            self._tail = recent[-self._tail_length :]

    def is_silent(self, now: float) -> bool:
        return now - self.last_samples > SILENCE_S
