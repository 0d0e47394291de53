"""Reads a stored session as the chunks that a recorder would have seen."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hybridctl.devices.base.streams import Chunk
from hybridctl.sessions.storage.session import Session, Stream, stream_info


def chunks_in_steps(
    session: Session, streams: list[Stream], step_s: float, since: float = 0.0
) -> Iterator[tuple[float, list[Chunk]]]:
    """Every `step_s` up to the end: the time, and the unbroken runs of samples since the last."""
    start, rows = -np.inf, dict.fromkeys(streams, 0)
    for due in np.arange(since + step_s, session.duration + step_s, step_s):
        stop, chunks = min(float(due), session.duration), []
        for stream, first in rows.items():
            time, values = stream.between(start, stop)
            rows[stream] += len(time)
            gaps = stream.gaps[slice(*np.searchsorted(stream.gaps[:, 0], [first, rows[stream]]))]
            missing = {0: 0} | {row - first: max(0, count) for row, count in gaps.tolist()}
            chunks += [
                Chunk(stream_info(stream), time[begin:end], values[begin:end], missing[begin])
                for begin, end in pairwise([*missing, len(time)])
                if end > begin
            ]
        yield (start := stop), chunks
