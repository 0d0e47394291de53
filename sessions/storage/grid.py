"""Brings streams with their own clocks and gaps onto one even grid of times."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.resample import resample
from hybridctl.sessions.storage.session import Session, Stream, stream_data, stream_info

_MARGIN_SAMPLES = 64


@dataclass(frozen=True)
class Signals:
    """All the channels of one kind, from every device."""

    rate: float
    time: Floats  # (samples,) seconds, evenly spaced
    values: Floats  # (samples, channels) in `unit`; finite, with gaps bridged
    valid: Bools  # (samples, channels) false where a value was filled in
    channels: tuple[str, ...]
    channel_kinds: tuple[str, ...]
    unit: str
    distances_mm: tuple[float, ...]  # NaN where there is none
    optodes: dict[str, tuple[float, ...]]


def streams_of(session: Session, kind: str) -> list[Stream]:
    return [stream for stream in session.streams.values() if stream.kind == kind and len(stream)]


def on_grid(
    session: Session,
    kind: str,
    start: float = 0.0,
    stop: float | None = None,
    rate: float | None = None,
) -> Signals | None:
    """Samples at k / rate for start <= time < stop, or None if no stream is of this kind.

    Only that span is read, and adjoining spans join exactly. The rate defaults to the
    fastest stream's. Nothing is low-passed, so filter before asking for a slower one.
    """
    streams = streams_of(session, kind)
    if not streams:
        return None
    rate = rate or max(stream.rate for stream in streams)
    stop = session.duration if stop is None else stop
    time = np.arange(np.ceil(start * rate - 1e-6), np.ceil(stop * rate - 1e-6)) / rate
    values, valid = sample_at(streams, time)
    infos = [stream_info(stream) for stream in streams]
    return Signals(
        rate=rate,
        time=time,
        values=values,
        valid=valid,
        channels=tuple(
            f"{name}{info.device}" if kind == "accel" and len(infos) > 1 else name
            for info in infos
            for name in info.channels
        ),
        channel_kinds=tuple(info.kind_of(n) for info in infos for n in range(len(info.channels))),
        unit=infos[0].unit,
        distances_mm=tuple(
            mm for info in infos for mm in info.distances_mm or (np.nan,) * len(info.channels)
        ),
        optodes={name: at for info in infos for name, at in info.optodes.items()},
    )


def sample_at(streams: list[Stream], time: Floats) -> tuple[Floats, Bools]:
    """Values (len(time), channels) of the streams side by side, and which were measured."""
    pieces = [resample(*_around(stream, time), stream.rate, time) for stream in streams]
    return np.hstack([values for values, _ in pieces]), np.hstack([valid for _, valid in pieces])


def _around(stream: Stream, time: Floats) -> tuple[Floats, Floats]:
    """The margin is counted in rows, so that a span inside a long gap sees both of its ends."""
    stored = stream_data(stream)
    start, stop = (time[0], time[-1]) if len(time) else (0.0, 0.0)
    first, last = bisect_left(stored.time, start), bisect_left(stored.time, stop)
    rows = slice(max(0, first - _MARGIN_SAMPLES), last + _MARGIN_SAMPLES)
    return stored.time[rows], stored.info.to_physical(stored.data[rows])
