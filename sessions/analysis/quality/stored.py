"""Judges a stored session with the code that judges a live one."""

from collections.abc import Iterator

from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.analysis.quality.cap import LOG_INTERVAL_S, CapQuality
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.storage.chunks import chunks_in_steps
from hybridctl.sessions.storage.session import Session, log_rows, stream_info


def quality_over_time(session: Session, limits: Thresholds) -> list[Json]:
    """The session's "quality" log; for one that has none, the same rows from its signals."""
    return list(quality_rows(session, limits))


def quality_rows(session: Session, limits: Thresholds) -> Iterator[Json]:
    """The same, one at a time."""
    logged = log_rows(session, "quality")
    if (first := next(logged, None)) is not None:
        yield first
        yield from logged
        return
    cap = CapQuality(limits)
    streams = list(session.streams.values())
    cap.expect(map(stream_info, streams))
    for now, chunks in chunks_in_steps(session, streams, LOG_INTERVAL_S):
        for chunk in chunks:
            cap.add(chunk, float(chunk.time[-1]))
        yield {"time": now, **cap.log_row(now)}
