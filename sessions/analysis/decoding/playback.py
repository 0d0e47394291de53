"""Feeds a session's samples to `Inputs`, a page at a time."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.storage.chunks import chunks_in_steps
from hybridctl.sessions.storage.session import Session, open_session, stream_data, stream_info

Paths = Sequence[str | os.PathLike[str]]

_PAGE_S = 60.0


@contextmanager
def opened(paths: Paths) -> Iterator[list[Session]]:
    with ExitStack() as stack:
        yield [stack.enter_context(open_session(path)) for path in paths]


def stream_infos(session: Session) -> list[StreamInfo]:
    return [stream_info(stream) for stream in session.streams.values() if len(stream)]


def first_time(session: Session) -> float:
    streams = (stream for stream in session.streams.values() if len(stream))
    return min((float(stream_data(stream).time[0]) for stream in streams), default=0.0)


def play(session: Session, inputs: Inputs) -> Iterator[float]:
    """After each page, yield the time up to which it has settled."""
    streams = [s for s in session.streams.values() if len(s) and inputs.uses(stream_info(s))]
    streams.sort(key=lambda stream: stream.kind != "accel")  # cleaning wants motion first
    since = first_time(session)
    for now, chunks in chunks_in_steps(session, streams, _PAGE_S, since):
        for chunk in chunks:
            inputs.feed(chunk)
        yield inputs.settled(now, since)


def fingerprint(session: Session) -> str:
    """Equal for two copies of a recording, whatever their names and labels."""
    digest = hashlib.sha256()
    for name in sorted(session.streams):
        digest.update(
            np.ascontiguousarray(stream_data(session.streams[name]).data[:8192]).tobytes()
        )
    return digest.hexdigest()[:16]
