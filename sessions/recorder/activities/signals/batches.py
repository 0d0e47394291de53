"""Joins a stream's small chunks, since processing costs by the chunk more than by the sample."""

import numpy as np

from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.haemoglobin import OPTICAL_KINDS


class Batch:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._waiting: list[Chunk] = []

    def add(self, chunk: Chunk) -> list[Chunk]:
        """The joined chunks that are now due. None spans a gap."""
        due = self.take() if chunk.missing else []
        self._waiting.append(chunk)
        if chunk.time[-1] - self._waiting[0].time[0] >= self._seconds:
            due += self.take()
        return due

    def take(self) -> list[Chunk]:
        """Whatever waits, due or not."""
        chunks, self._waiting = self._waiting, []
        if len(chunks) < 2:
            return chunks
        time = np.concatenate([chunk.time for chunk in chunks])
        values = np.concatenate([chunk.values for chunk in chunks])
        joined = Chunk(chunks[0].stream, time, values, chunks[0].missing)
        if joined.stream.kind in OPTICAL_KINDS:  # the other activities have worked it out
            vars(joined)["attenuation"] = np.concatenate([chunk.attenuation for chunk in chunks])
        return [joined]
