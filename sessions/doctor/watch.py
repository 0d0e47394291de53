"""Reads devices for a short while in this process, recording nothing."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import make_devices
from hybridctl.sessions.recorder.device_set import DeviceSet

_STEP_S = 0.05


class DeviceWatch:
    def __init__(self, plan: Plan) -> None:
        self._began, self._speed, self.now = monotonic(), plan.speed, 0.0
        devices, self.montage = make_devices(plan, 0, self._clock)
        self.device_set = DeviceSet(devices)
        self.warnings: list[str] = []

    def chunks(self, seconds: float) -> Iterator[list[Chunk]]:
        """What has arrived, step by step."""
        end = self.now + seconds
        while self.now < end:
            yield self.step()

    def step(self) -> list[Chunk]:
        time.sleep(_STEP_S / self._speed)
        self.now = self.now + _STEP_S if self.device_set.virtual else self._clock()
        arrived = []
        for chunks, decoded in self.device_set.read(self.now, None):
            arrived += chunks
            self.warnings += [n["text"] for _, n in decoded.notes if n["note"] == "warning"]
        return arrived

    def _clock(self) -> float:
        return (monotonic() - self._began) * self._speed


@contextmanager
def watching(plan: Plan) -> Iterator[DeviceWatch]:
    """If one device fails to start, those before it are stopped again."""
    watch = DeviceWatch(plan)
    try:
        watch.device_set.open()
        while not watch.device_set.started:
            watch.step()
        yield watch
    finally:
        watch.device_set.close(watch.now, None)
