"""Tells which module was tapped, from the accelerometers."""

from collections import defaultdict

import numpy as np

from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.arrays import Floats

_TAP_G = 0.2  # from one sample to the next; a nod changes far less
_COMPARE_S = 0.6  # long enough for every link to deliver its share of the same knock
_CLEAR_RATIO = 2.0  # a knock shakes the whole cap, but its own module much the most

UNCLEAR = -1


class TapFinder:
    def __init__(self) -> None:
        self._last: dict[int, Floats] = {}
        self._jolts: dict[int, float] = defaultdict(float)  # the largest, by device
        self._began: float | None = None

    def feed(self, chunks: list[Chunk]) -> int | None:
        """The tapped device's place, `UNCLEAR` if several shook alike, or None for no tap yet."""
        newest = -np.inf
        for chunk in chunks:
            if chunk.stream.kind != "accel":
                continue
            device, newest = chunk.stream.device, max(newest, float(chunk.time[-1]))
            before = chunk.values[:1] if chunk.missing else self._last.get(device, chunk.values[:1])
            jolt = float(
                np.linalg.norm(np.diff(chunk.values, axis=0, prepend=before), axis=1).max()
            )
            self._last[device] = chunk.values[-1:]
            self._jolts[device] = max(self._jolts[device], jolt)
            if jolt >= _TAP_G and self._began is None:
                self._began = newest
        if self._began is None or newest - self._began < _COMPARE_S:
            return None
        strongest, *others = sorted(self._jolts, key=self._jolts.__getitem__, reverse=True)
        clear = all(self._jolts[strongest] >= _CLEAR_RATIO * self._jolts[n] for n in others)
        self._jolts.clear()
        self._began = None
        return strongest if clear else UNCLEAR
