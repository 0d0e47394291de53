"""Sorts channels that are sampled together into streams, by kind and unit. None is dropped."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import nan

from hybridctl.devices.base.descriptions import POTENTIALS, Channel
from hybridctl.devices.base.streams import StreamInfo, distinct
from hybridctl.processing.haemoglobin import OPTICAL_KINDS

Part = tuple[StreamInfo, list[int]]  # a stream, and the places of its channels in the source

REPEATS_NOTE = "lists some fNIRS channels twice. The repeats are auxiliary data."


def group_channels(
    channels: Sequence[Channel], rate: float, place: int, dtype: str, frame: str = "file"
) -> list[Part]:
    """`place` is the device's, and `frame` that of the optodes' positions."""
    channels = _with_whole_accelerometers(channels)
    repeats = set(optical_repeats(channels))
    groups: dict[tuple[str, str, str], dict[int, Channel]] = defaultdict(dict)
    for column, channel in enumerate(channels):
        channel = channel.as_aux() if column in repeats else channel
        groups[_stream_kind(channel), channel.unit, channel.sensor][column] = channel
    names = distinct(f"{kind}{place}" for kind, _, _ in groups)
    parts = []
    for name, ((kind, unit, _), members) in zip(names, groups.items(), strict=True):
        columns = sorted(members, key=lambda column: members[column].axis)
        own = [members[column] for column in columns]
        labels = tuple(distinct(channel.axis or channel.name for channel in own))
        scale = tuple(channel.scale for channel in own)
        stream = StreamInfo(name, kind, place, rate, labels, unit, scale, dtype)
        parts.append((_with_details(stream, own, frame), columns))
    return parts


def optical_repeats(channels: Sequence[Channel]) -> list[int]:
    """An optical channel's name is its meaning, so a repeat cannot just be numbered."""
    first: dict[tuple[str, str], int] = {}
    return [
        column
        for column, channel in enumerate(channels)
        if channel.kind in OPTICAL_KINDS
        and first.setdefault((channel.kind, channel.name), column) != column
    ]


def accelerometers(channels: Sequence[Channel]) -> list[list[int]]:
    """The places of x, y and z, for each sensor that has all three."""
    sensors: dict[str, list[int]] = defaultdict(list)
    for column, channel in enumerate(channels):
        if channel.kind == "accel":
            sensors[channel.sensor].append(column)
    return [
        sorted(columns, key=lambda column: channels[column].axis)
        for columns in sensors.values()
        if sorted(channels[column].axis for column in columns) in (["x", "y", "z"], [""] * 3)
    ]


def _with_whole_accelerometers(channels: Sequence[Channel]) -> list[Channel]:
    """Axes count as an accelerometer only if there are three, and their size in g is known."""
    result = [channel.as_aux() if channel.kind == "accel" else channel for channel in channels]
    for columns in accelerometers(channels):
        if not any(channels[column].lacks_unit for column in columns):
            for axis, column in zip("xyz", columns, strict=True):
                result[column] = replace(channels[column], axis=axis)
    return result


def _stream_kind(channel: Channel) -> str:
    if channel.kind in POTENTIALS:
        return "eeg"
    return "aux" if channel.kind in ("trigger", "counter") else channel.kind


def _with_details(stream: StreamInfo, channels: list[Channel], frame: str) -> StreamInfo:
    limits = tuple((channel.full_scale or 0.0) * abs(channel.scale) for channel in channels)
    distances = [channel.distance_mm for channel in channels]
    return replace(
        stream,
        channel_kinds=tuple(c.kind for c in channels) if stream.kind == "eeg" else (),
        full_scale=limits if all(limits) else (),
        distances_mm=tuple(mm or nan for mm in distances) if any(distances) else (),
        optodes={name: at for channel in channels for name, at in channel.optodes.items()},
        optode_frame=frame if stream.kind in OPTICAL_KINDS else "template",
    )
