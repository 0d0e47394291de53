"""Light on its way to a decoder: haemoglobin, cleaned if asked, and which pairs had any."""

import numpy as np

from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.live import LiveCleaner
from hybridctl.processing.haemoglobin import DensityStream, Pair, beer_lambert


class LightFeed:
    def __init__(self, stream: StreamInfo, pairs: list[Pair], clean: bool) -> None:
        self.cleaner = LiveCleaner(stream.rate, 2 * len(pairs)) if clean else None
        self._density = DensityStream(stream.kind, len(stream.channels))
        self._to_haemoglobin = beer_lambert(pairs, len(stream.channels))
        self._columns = np.array([(pair.columns[0], pair.columns[-1]) for pair in pairs])
        self._before: Floats = np.full((1, len(pairs), 2), np.nan)
        self._waiting: Floats = np.zeros((0, len(pairs), 3))  # until the cleaner lets them go

    def process(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """Times, and (samples, pairs × 3): HbO and HbR in µM, and 1 where the pair had light."""
        light = np.concatenate([self._before, chunk.attenuation[:, self._columns]])
        self._before = light[-1:]
        usable = ~np.isnan(light[1:]).any(axis=-1)
        lit = usable & (light[1:] != light[:-1]).any(axis=-1)  # a railed detector repeats itself
        time, density = chunk.time, self._density.process(chunk.attenuation)
        hb = (density @ self._to_haemoglobin).reshape(len(time), -1, 2)
        values = np.concatenate([hb * 1e6, lit[..., None]], axis=-1)
        if self.cleaner is not None:
            time, cleaned = self.cleaner.clean(time, hb.reshape(len(time), -1))
            values, self._waiting = np.split(np.concatenate([self._waiting, values]), [len(time)])
            values[..., :2] = cleaned.reshape(len(time), len(self._columns), 2) * 1e6
        return time, values.reshape(len(time), 3 * len(self._columns))
