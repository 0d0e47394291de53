"""What the fNIRS readers share: a probe, and the streams measured with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from hybridctl.devices.base.descriptions import Channel
from hybridctl.devices.base.habits import ChannelKind
from hybridctl.devices.base.streams import Rows, StreamData
from hybridctl.devices.base.units import METRES
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.formats.head_points import Point
from hybridctl.sessions.formats.importers.channels import Column, gather
from hybridctl.sessions.formats.importers.pieces import columns_of
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import true_rate

Optodes = Mapping[str, tuple[float, ...]]  # name: x, y, z

LENGTH_UNITS = ("mm", "cm", "m")

_USUAL_MM = (12.0, 70.0)  # for the longer pairs of a probe
_POSSIBLE_MM = (1.0, 200.0)


@dataclass(frozen=True)
class Measurement:
    source: int  # from 1
    detector: int
    kind: str  # "nirs", "od", "hb" or "aux"
    quantity: str  # "750" for light and optical density; otherwise, say, "HbO"
    unit: str = ""


def length_unit(
    source: SourceFile, stated: str, optodes: Optodes, measurements: list[Measurement]
) -> float | None:
    """The size in m of these positions' unit, if it is known. Only the impossible is mended."""
    if not optodes:
        source.note("It has no optode positions, so its source–detector distances are unknown.")
        return None
    source.facts["length_unit"] = unit = source.choices.length_unit or stated.lower()
    ends = ((optodes.get(f"S{m.source}"), optodes.get(f"D{m.detector}")) for m in measurements)
    lengths = [math.dist(a, b) for a, b in ends if a and b and a != b]
    length = float(np.quantile(lengths, 0.75, method="higher")) if lengths else np.nan
    usual = [u for u in LENGTH_UNITS if _USUAL_MM[0] <= 1000 * METRES[u] * length <= _USUAL_MM[1]]
    advice = f"add --length-unit {usual[0] if usual else '|'.join(LENGTH_UNITS)}"
    if unit not in METRES:
        source.note(
            f"It has no known length unit ('{stated}'), so its source–detector distances are "
            f"unknown. They are about {length:.3g} in that unit: to use them, {advice}."
        )
        return None
    mm = 1000 * METRES[unit] * length
    if not lengths or unit in usual or (source.choices.length_unit and not usual):
        return METRES[unit]
    doubt = f"Its source–detector distances are about {mm:.3g} mm, so its length unit is probably "
    if usual and not _POSSIBLE_MM[0] < mm < _POSSIBLE_MM[1] and not source.choices.length_unit:
        source.note(f"{doubt}wrong. They were read in {usual[0]}; --length-unit overrules that.")
        source.facts["length_unit"] = usual[0]
        return METRES[usual[0]]
    source.note(f"{doubt}wrong, and haemoglobin wrong by the same factor. To correct it, {advice}.")
    return METRES[unit]


def in_metres(places: Optodes, unit_m: float | None) -> dict[str, Point]:
    if unit_m is None:
        return {}
    return {name: (x * unit_m, y * unit_m, z * unit_m) for name, (x, y, z) in places.items()}


def optode_positions(source: SourceFile, sources: Samples, detectors: Samples) -> Optodes:
    """Name the rows of (optodes, 2 or 3) arrays, in the file's unit. A flat probe gets z = 0."""
    if not sources.size or not detectors.size:
        return {}
    optodes: dict[str, tuple[float, ...]] = {}
    for letter, places in [("S", sources), ("D", detectors)]:
        places = np.atleast_2d(places)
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
    data: Rows,
    time: Floats,
    measurements: list[Measurement],
    optodes: Optodes,
    frame: str = "file",
) -> list[StreamData]:
    """`data` has shape (samples, measurements), and `optodes` are in m."""
    columns = []
    for entry, values in zip(measurements, columns_of(data), strict=True):
        ends = f"S{entry.source}", f"D{entry.detector}"
        name = f"{'-'.join(ends)} {entry.quantity}"
        if min(entry.source, entry.detector) < 1:
            raise source.damaged(f"its optodes are not numbered from 1, as in '{name}'")
        channel = Channel(name, cast(ChannelKind, entry.kind)).in_unit(entry.unit)
        if entry.kind != "aux" and all(end in optodes for end in ends):
            distance_mm = 1000 * math.dist(*(optodes[end] for end in ends))
            channel = replace(channel, distance_mm=distance_mm or None)
        columns.append(Column(channel, values))
    return with_optodes(gather(source, columns, time, true_rate(source, time)), optodes, frame)


def with_optodes(streams: list[StreamData], optodes: Optodes, frame: str) -> list[StreamData]:
    return [
        replace(stream, info=replace(stream.info, optodes=dict(optodes), optode_frame=frame))
        if stream.info.kind in OPTICAL_KINDS
        else stream
        for stream in streams
    ]


def wrong_shape(source: SourceFile, times: int, channels: int, shape: object) -> InputError:
    return source.damaged(
        f"it has {times} times and {channels} channels, but data of shape {shape}"
    )
