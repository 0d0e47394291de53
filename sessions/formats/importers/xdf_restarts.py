"""A sender that is restarted comes back as a new stream. Here its parts become one again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybridctl.devices.base.streams import StreamData, StreamInfo
from hybridctl.sessions.formats.importers.source import SourceFile

_LONGEST_PAUSE_S = 3600.0


class Sender(NamedTuple):
    name: str
    streams: list[StreamData]


def joined(source: SourceFile, senders: list[Sender]) -> list[StreamData]:
    """The streams of all senders, each of which is one device."""
    whole: dict[int, Sender] = {}
    for place, sender in sorted(enumerate(senders), key=lambda each: each[1].streams[0].time[0]):
        earlier = next((n for n, other in whole.items() if _goes_on(other, sender)), None)
        if earlier is None:
            whole[place] = sender
            continue
        source.note(f"Its stream '{sender.name}' was restarted. Its parts were joined, with a gap.")
        parts = zip(whole[earlier].streams, sender.streams, strict=True)
        whole[earlier] = Sender(sender.name, [_join(*pair) for pair in parts])
    return [
        replace(stream, info=replace(stream.info, device=device))
        for device, place in enumerate(sorted(whole))
        for stream in whole[place].streams
    ]


def _likeness(info: StreamInfo) -> object:
    return info.kind, info.channels, info.unit, info.scale, info.dtype


def _goes_on(first: Sender, second: Sender) -> bool:
    kinds = ([_likeness(stream.info) for stream in each.streams] for each in (first, second))
    before, after = first.streams[0], second.streams[0]
    return (
        first.name == second.name
        and next(kinds) == next(kinds)
        and abs(after.info.rate / before.info.rate - 1) < 0.02
        and 0 < after.time[0] - before.time[-1] < _LONGEST_PAUSE_S
    )


def _join(first: StreamData, second: StreamData) -> StreamData:
    missing = round((second.time[0] - first.time[-1]) * first.info.rate) - 1
    pause = np.array([[len(first.time), missing]])[: int(missing > 0)]
    gaps = np.concatenate([first.gaps, pause, np.add(second.gaps, [len(first.time), 0])])
    before, after = (np.broadcast_to(s.gaps_estimated, len(s.gaps)) for s in (first, second))
    return StreamData(
        first.info,
        np.concatenate([first.data[:], second.data[:]]),
        np.concatenate([first.time[:], second.time[:]]),
        gaps,
        np.concatenate([before, np.ones(len(pause), bool), after]),
    )
