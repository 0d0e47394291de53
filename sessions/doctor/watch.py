"""Reads devices for a short while in this process, recording nothing."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from hybridctl.devices.base.streams import Chunk
from hybridctl.devices.feed import LiveFeed
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import make_devices

_STEP_S = 0.05


class DeviceWatch:
    def __init__(self, plan: Plan) -> None:
        self._began, self._speed = time.monotonic(), plan.speed
        self.devices, self.montage = make_devices(plan, 0, self._clock)
        self.feeds: list[LiveFeed] = []
        self.warnings: list[str] = []
        self._now = 0.0

    def start(self) -> None:
        """Return once every device streams."""
        for device in self.devices:
            device.open()
        self.feeds = [LiveFeed(device.describe()) for device in self.devices]
        while any(device.state == "starting" for device in self.devices):
            self._step()

    def chunks(self, seconds: float) -> Iterator[list[Chunk]]:
        """What has arrived, step by step."""
        end = self._now + seconds
        while self._now < end:
            yield self._step()

    def close(self) -> None:
        with ThreadPoolExecutor() as pool:  # each module takes half a second to stop
            list(pool.map(lambda device: device.close(self._now), self.devices))

    def _clock(self) -> float:
        return (time.monotonic() - self._began) * self._speed

    def _step(self) -> list[Chunk]:
        time.sleep(_STEP_S / self._speed)
        virtual = all(device.virtual for device in self.devices)
        self._now = self._now + _STEP_S if virtual else self._clock()
        arrived = []
        for device, feed in zip(self.devices, self.feeds, strict=True):
            chunks, decoded = feed.feed(device.poll(self._now))
            arrived += chunks
            self.warnings += [n["text"] for _, n in decoded.notes if n["note"] == "warning"]
        return arrived


@contextmanager
def watching(plan: Plan) -> Iterator[DeviceWatch]:
    """If one device fails to start, those before it are stopped again."""
    watch = DeviceWatch(plan)
    try:
        watch.start()
        yield watch
    finally:
        watch.close()
