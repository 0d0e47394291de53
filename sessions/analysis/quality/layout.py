"""Where a cap's electrodes and optodes go on its maps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing import positions
from hybridctl.processing.arrays import Floats
from hybridctl.processing.haemoglobin import OPTICAL_KINDS, Pair, find_pairs
from hybridctl.sessions.ipc.snapshots import Optode

Place = list[float]  # x to the right, y up

_BETWEEN_PROBES = 0.3


@dataclass
class ProbeLayout:
    """All the optodes of a cap, on one map."""

    on_head: bool = True
    optodes: list[Optode] = field(default_factory=list)
    pairs: dict[tuple[str, str], Place] = field(default_factory=dict)  # by stream and name


def electrode_places(stream: StreamInfo) -> list[Place | None]:
    """None for all if most are no 10-5 sites: BioSemi's A1 to D32 only look like some."""
    found = [positions.position(name) for name in stream.channels]
    eeg = [at is not None for place, at in enumerate(found) if stream.kind_of(place) == "eeg"]
    numbered = {"A3", "A4"} <= {name.upper() for name in stream.channels}
    if numbered or 4 * sum(eeg) < len(eeg):
        return [None] * len(found)
    return [None if at is None else _rounded(positions.flatten(at)) for at in found]


def probe_layout(streams: Iterable[StreamInfo]) -> ProbeLayout:
    """On the head if every probe says where it sits. If not, side by side as each is laid out."""
    probes = [
        (stream, pairs)
        for stream in streams
        if stream.kind in OPTICAL_KINDS
        and (pairs := _placed(find_pairs(stream.channels, stream.distances_mm), stream))
    ]
    layout = ProbeLayout(all(stream.optode_frame != "file" for stream, _ in probes))
    maps: dict[object, dict[str, Floats]] = {}  # streams with the same optodes share one
    left = 0.0
    for stream, pairs in probes:
        ends = {end: stream.optodes[end] for pair in pairs for end in pair.name.split("-")}
        if (key := tuple(sorted(ends.items()))) not in maps:
            points = np.array(list(ends.values()), dtype=float)
            flat = positions.flatten(points) if layout.on_head else positions.unfold(points)
            if not layout.on_head:
                flat[:, 0] += left - flat[:, 0].min()
                left = flat[:, 0].max() + _BETWEEN_PROBES
            maps[key] = dict(zip(ends, flat, strict=True))
            layout.optodes += _drawn(pairs, maps[key])
        for pair in pairs:
            middle = np.mean([maps[key][end] for end in pair.name.split("-")], axis=0)
            layout.pairs[stream.name, pair.name] = _rounded(middle)
    return layout


def _placed(pairs: list[Pair], stream: StreamInfo) -> list[Pair]:
    """Those whose two ends are known, and apart: some files put every optode at the origin."""
    ends = ([stream.optodes.get(end) for end in pair.name.split("-")] for pair in pairs)
    return [
        pair
        for pair, at in zip(pairs, ends, strict=True)
        if len(at) == 2 and None not in at and at[0] != at[1] and np.isfinite(np.array(at)).all()
    ]


def _drawn(pairs: Sequence[Pair], places: dict[str, Floats]) -> list[Optode]:
    """A short pair's detector would hide its source."""
    sources = {pair.name.split("-")[0] for pair in pairs}
    detectors = {pair.name.split("-")[1] for pair in pairs if not pair.is_short}
    return [
        Optode(name, name in sources, _rounded(at))
        for name, at in places.items()
        if name in sources | detectors
    ]


def _rounded(point: Floats) -> Place:
    return [round(value, 3) for value in point.tolist()]
