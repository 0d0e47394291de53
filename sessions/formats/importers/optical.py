"""What the fNIRS readers share: a probe, and the streams measured with it."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from hybridctl.devices.base.descriptions import Channel
from hybridctl.devices.base.habits import ChannelKind
from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.base.units import METRES
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.formats.importers.channels import Column, gather
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import true_rate

Optodes = dict[str, tuple[float, ...]]  # name: x, y, z in m

_LONGEST_PAIR_MM = 200


@dataclass(frozen=True)
class Measurement:
    source: int  # from 1
    detector: int
    kind: str  # "nirs", "od", "hb" or "aux"
    quantity: str  # "750" for light and optical density; otherwise, say, "HbO"
    unit: str = ""


def optode_positions(
    source: SourceFile, sources: Samples, detectors: Samples, unit: str
) -> Optodes:
    """Name the rows of (optodes, 2 or 3) arrays, in metres. A flat probe gets z = 0."""
    if not sources.size or not detectors.size or unit.lower() not in METRES:
        lack = f"known length unit ('{unit}')" if sources.size else "optode positions"
        source.note(f"It has no {lack}, so its source–detector distances are unknown.")
        return {}
    optodes: Optodes = {}
    for letter, places in [("S", sources), ("D", detectors)]:
        places = np.atleast_2d(places) * METRES[unit.lower()]
        if places.shape[1] not in (2, 3):
            places = places.T  # as MATLAB stores it
        if places.ndim != 2 or places.shape[1] not in (2, 3):
            raise source.damaged("its optode positions have neither two nor three coordinates")
        optodes |= {
            f"{letter}{number}": (*place, 0.0)[:3]
            for number, place in enumerate(places.tolist(), start=1)
            if np.isfinite(place).all()
        }
    return optodes


def wavelength_name(source: SourceFile, wavelengths: Samples, index: int) -> str:
    if not 1 <= index <= len(wavelengths) or not 0 < wavelengths[index - 1] < np.inf:
        raise source.damaged(f"a channel uses wavelength number {index}, which its probe lacks")
    return f"{wavelengths[index - 1]:g}"


def optical_streams(
    source: SourceFile,
    data: Samples,
    time: Floats,
    measurements: list[Measurement],
    optodes: Optodes,
    frame: str = "file",
) -> list[StreamData]:
    """`data` has shape (samples, measurements), or the transpose."""
    shape = len(time), len(measurements)
    if data.shape != shape and data.ndim == 1 and len(measurements) == 1:
        data = data[:, None]
    if data.shape != shape and (data := data.T).shape != shape:
        raise source.damaged(
            f"it has {shape[0]} times and {shape[1]} channels, but data of shape {data.T.shape}"
        )
    columns = []
    for entry, values in zip(measurements, data.T, strict=True):
        ends = f"S{entry.source}", f"D{entry.detector}"
        name = f"{'-'.join(ends)} {entry.quantity}"
        if min(entry.source, entry.detector) < 1:
            raise source.damaged(f"its optodes are not numbered from 1, as in '{name}'")
        channel = Channel(name, cast(ChannelKind, entry.kind)).in_unit(entry.unit)
        if entry.kind != "aux" and all(end in optodes for end in ends):
            distance_mm = 1000 * math.dist(*(optodes[end] for end in ends))
            channel = replace(channel, distance_mm=distance_mm or None)
        columns.append(Column(channel, values))
    _check_distances(source, np.array([column.channel.distance_mm or np.nan for column in columns]))
    return with_optodes(gather(source, columns, time, true_rate(source, time)), optodes, frame)


def with_optodes(streams: list[StreamData], optodes: Optodes, frame: str) -> list[StreamData]:
    return [
        replace(stream, info=replace(stream.info, optodes=optodes, optode_frame=frame))
        if stream.info.kind in OPTICAL_KINDS
        else stream
        for stream in streams
    ]


def _check_distances(source: SourceFile, distances_mm: Floats) -> None:
    known = distances_mm[np.isfinite(distances_mm)]
    if len(known) and (known.max() < 5 or known.min() > _LONGEST_PAIR_MM):
        source.note(
            f"Its source–detector distances are about {np.median(known):.3g} mm, so its length "
            "unit is probably wrong. Haemoglobin will be wrong by the same factor."
        )
