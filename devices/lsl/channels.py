"""Sorts an LSL stream's channels into our streams, by kind. No channel is dropped. No I/O."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from hybridctl.devices.base import units
from hybridctl.devices.base.options import parse_number, tidy_name
from hybridctl.devices.base.streams import StreamInfo, distinct
from hybridctl.devices.lsl.header import Fields, LslHeader
from hybridctl.devices.lsl.optical import Optical, OpticalReader
from hybridctl.processing.errors import InputError
from hybridctl.processing.positions import canonical_name

_POTENTIALS = {"eeg": "eeg", "exg": "eeg", "ecg": "ecg", "ekg": "ecg", "emg": "emg", "eog": "eog"}
_TRIGGER = re.compile(r"stim|trig|trg|marker|status|sti ?\d")
_ACCEL = re.compile(r"acc")
_NOT_A_POTENTIAL = re.compile(r"aux|gyr|counter|batt|time ?stamp|valid|misc")
_UNITS = {"eeg": "V", "hb": "mol/L", "accel": "g"}
_USUAL_UNITS = {"eeg": "microvolts", "hb": "micromolar"}


@dataclass
class Split:
    parts: list[tuple[StreamInfo, list[int]]] = field(default_factory=list)  # with their columns
    triggers: list[int] = field(default_factory=list)  # columns whose changes are events
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Channel:
    column: int
    label: str
    fields: Fields
    role: str  # a kind of potential, "accel", "trigger" or "aux"
    optical: Optical | None

    @property
    def kind(self) -> str:
        if self.optical is not None:
            return self.optical.kind
        return {"accel": "accel", "trigger": "aux", "aux": "aux"}.get(self.role, "eeg")


def split_streams(header: LslHeader, place: int, unit: str = "") -> Split:
    """`unit` replaces what the header says about potentials and haemoglobin."""
    optics, split = OpticalReader(header), Split()
    groups: dict[str, list[_Channel]] = defaultdict(list)
    for column, fields in enumerate(header.channels):
        label = tidy_name(fields.get("label") or fields.get("name") or f"Ch{column + 1}")
        channel = _Channel(column, label, fields, _role(fields, label, header), optics.read(fields))
        groups[channel.kind].append(channel)
        if channel.role == "trigger":
            split.triggers.append(column)
    accel = groups.get("accel", [])
    if accel and (len(accel) != 3 or None in [_stated_factor(c, "g") for c in accel]):
        groups["aux"] = sorted(groups["aux"] + groups.pop("accel"), key=lambda c: c.column)
    for kind, channels in groups.items():
        stream = _stream(header, place, kind, channels)
        if kind in _UNITS:
            stream = _with_units(stream, channels, "" if kind == "accel" else unit, header, split)
        split.parts.append((stream, [channel.column for channel in channels]))
    if list(groups) == ["aux"] and "nirs" in header.type.lower():
        split.warnings.append(
            f"'{header.name}' does not say which optodes and wavelengths its channels are, so "
            "they are stored as they come. Name them with channels=S1-D1_760+S1-D1_850+…"
        )
    return split


def _role(fields: Fields, label: str, header: LslHeader) -> str:
    """A channel's own type counts first, then its label, then the type of the whole stream."""
    own, whole = fields.get("type", "").lower(), header.type.lower()
    for word in (own, label.lower()) if own not in ("eeg", "") else (label.lower(), own, whole):
        if _TRIGGER.match(word):
            return "trigger"
        if _ACCEL.match(word):
            return "accel"
        if _NOT_A_POTENTIAL.search(word):
            return "aux"
        if potential := _POTENTIALS.get(word[:3]) or _POTENTIALS.get(word[1:4]):  # also "vEOG"
            return potential
    return "eeg" if not own and canonical_name(label) and "nirs" not in whole else "aux"


def _stream(header: LslHeader, place: int, kind: str, channels: list[_Channel]) -> StreamInfo:
    names = tuple(distinct([c.optical.name if c.optical else c.label for c in channels]))
    optical = [channel.optical for channel in channels if channel.optical]
    distances = [channel.distance_mm for channel in optical]
    limits = [parse_number(channel.fields.get("full_scale", "")) for channel in channels]
    if optical and names != tuple(channel.name for channel in optical):
        raise InputError(
            f"'{header.name}' lists an fNIRS channel twice. Name its channels with channels=…"
        )
    return StreamInfo(
        name=f"{kind}{place}",
        kind=kind,
        device=place,
        rate=header.rate,
        channels=("x", "y", "z") if kind == "accel" else names,
        unit="V" if kind == "nirs" else "",  # a session gives light as "V", whatever its size
        scale=(1.0,) * len(channels),
        dtype=header.dtype,
        channel_kinds=tuple(channel.role for channel in channels) if kind == "eeg" else (),
        full_scale=tuple(filter(None, limits)) if all(limits) else (),
        distances_mm=tuple(filter(None, distances)) if all(distances) else (),
        optodes={name: at for channel in optical for name, at in channel.optodes.items()},
        optode_frame="template" if header.template_positions or not optical else "file",
    )


def _with_units(
    stream: StreamInfo, channels: list[_Channel], given: str, header: LslHeader, split: Split
) -> StreamInfo:
    unit, scale = _UNITS[stream.kind], []
    for channel in channels:
        stated = given or channel.fields.get("unit") or _USUAL_UNITS[stream.kind]
        if (size := units.factor(stated, unit)) is None:
            raise InputError(
                f"'{header.name}' gives {channel.label} in '{stated}', which is not a known size. "
                f"Say what one step is, as lsl:{header.name},unit=0.1u{unit}."
            )
        scale.append(size)
    if not given and any("unit" not in channel.fields for channel in channels):
        split.warnings.append(
            f"'{header.name}' states no unit, so {_USUAL_UNITS[stream.kind]} is assumed. "
            f"If that is wrong, name it as lsl:{header.name},unit={unit}."
        )
    limits = tuple(limit * size for limit, size in zip(stream.full_scale, scale, strict=False))
    return replace(stream, unit=unit, scale=tuple(scale), full_scale=limits)


def _stated_factor(channel: _Channel, unit: str) -> float | None:
    return units.factor(channel.fields.get("unit", ""), unit)
