"""Judges a stored session with the code that judges a live one."""

import numpy as np

from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.analysis.quality.cap import LOG_INTERVAL_S, CapQuality
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.storage.session import Session, Stream, stream_data


def quality_over_time(session: Session, limits: Thresholds) -> list[Json]:
    """The session's "quality" log; for one that has none, the same rows from its signals."""
    if logged := session.log("quality"):
        return logged
    cap, rows = CapQuality(limits), []
    readers = [_Reader(stream) for stream in session.streams.values()]
    cap.expect(reader.info for reader in readers)
    for stop in np.arange(LOG_INTERVAL_S, session.duration + LOG_INTERVAL_S, LOG_INTERVAL_S):
        now = min(float(stop), session.duration)
        for reader in readers:
            for chunk in reader.until(now):
                cap.add(chunk, float(chunk.time[-1]))
        rows.append({"time": now, **cap.log_row(now)})
    return rows


class _Reader:
    def __init__(self, stream: Stream) -> None:
        self._stream, self._row, self._start = stream, 0, -np.inf
        self.info = stream_data(stream).info

    def until(self, stop: float) -> list[Chunk]:
        """The unbroken runs of samples since the last call."""
        time, values = self._stream.between(self._start, stop)
        first, gaps = self._row, self._stream.gaps
        self._start, self._row = stop, first + len(time)
        gaps = gaps[(gaps[:, 0] >= first) & (gaps[:, 0] < self._row)]
        missing = {0: 0} | {row - first: count for row, count in gaps.tolist()}
        return [
            Chunk(self.info, time[start:end], values[start:end], missing[start])
            for start, end in zip(missing, [*list(missing)[1:], len(time)], strict=True)
            if end > start
        ]
