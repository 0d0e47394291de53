"""fNIRS channels as LSL's senders describe them.

XDF's convention gives `source`, `detector` and `wavelen`, with `probes` in mm. NIRx Aurora puts
the pair in `custom_name` or a label like "1-2:5", and types such as "nirs_raw". MNE-LSL labels a
channel "S1_D2 760" and gives both optodes, in m, under `loc`.
"""

import math
import re
from dataclasses import dataclass

from hybridctl.devices.base.options import parse_number
from hybridctl.devices.lsl.header import Fields, LslHeader

Position = tuple[float, ...]  # x, y, z in m

_PAIR = re.compile(r"(?:S|Tx)(\d+)\W*_?D(\d+)|^(\d+)-(\d+):", re.IGNORECASE)
_WAVELENGTH = re.compile(r"(?<![\dSD:.])([6-9]\d\d|10\d\d)(?!\d)")
_OXY = re.compile(r"hbo|o2hb", re.IGNORECASE)
_DEOXY = re.compile(r"hbr|hhb", re.IGNORECASE)
_DENSITY = re.compile(r"(?<![a-z])d?od(?![a-z])|density", re.IGNORECASE)
_NOT_LIGHT = re.compile(r"phase|hbt|moment|gated|fd_ac|dark|ambient", re.IGNORECASE)
_DISTANCE_KEYS = {"distance_mm": 1.0, "length": 1.0, "distance_cm": 10.0, "distance_m": 1000.0}


@dataclass(frozen=True)
class Optical:
    kind: str  # "nirs", "od" or "hb"
    name: str
    optodes: dict[str, Position]
    distance_mm: float | None


class OpticalReader:
    def __init__(self, header: LslHeader) -> None:
        self._probes = {probe.get("label", ""): probe for probe in header.probes}
        self._numbers = {role: _numbering(header, role) for role in ("source", "detector")}

    def read(self, channel: Fields) -> Optical | None:
        """None unless the channel's pair and its wavelength or chromophore are known."""
        label = f"{channel.get('label', '')} {channel.get('custom_name', '')}"
        words = " ".join([label, channel.get("type", ""), channel.get("measure", "")])
        if (pair := self._pair(channel, label)) is None or _NOT_LIGHT.search(words):
            return None
        stated = (channel.get(key, "") for key in ("wavelen", "wavelength", "wavelength_nm"))
        in_words = _WAVELENGTH.findall(words)
        wavelength = next(filter(None, map(parse_number, [*stated, *in_words])), None)
        if _OXY.search(words) or _DEOXY.search(words):
            kind, what = "hb", "HbO" if _OXY.search(words) else "HbR"
        elif wavelength is not None:
            kind, what = "od" if _DENSITY.search(words) else "nirs", f"{wavelength:g}"
        else:
            return None
        source, detector = f"S{pair[0]}", f"D{pair[1]}"
        places = {
            source: self._position(channel, "source", "loc/ex"),
            detector: self._position(channel, "detector", "loc/ey"),
        }
        optodes = {name: at for name, at in places.items() if at is not None}
        return Optical(kind, f"{source}-{detector} {what}", optodes, _distance(channel, optodes))

    def _pair(self, channel: Fields, label: str) -> tuple[int, int] | None:
        if match := _PAIR.search(label):
            source, detector = (int(number) for number in match.groups() if number)
            return source, detector
        if "source" in channel and "detector" in channel:
            numbers = self._numbers
            return numbers["source"][channel["source"]], numbers["detector"][channel["detector"]]
        return None

    def _position(self, channel: Fields, role: str, mne_prefix: str) -> Position | None:
        probe = self._probes.get(channel.get(role, ""), {})
        for fields, prefix, to_metres in [(probe, "location/", 0.001), (channel, mne_prefix, 1.0)]:
            place = [parse_number(fields.get(prefix + axis, "")) for axis in "xyz"]
            if None not in place:
                return tuple(to_metres * (value or 0.0) for value in place)
        return None


def _numbering(header: LslHeader, role: str) -> dict[str, int]:
    """Keep the sender's numbers where each label has its own; otherwise count the labels."""
    labels = dict.fromkeys(channel[role] for channel in header.channels if role in channel)
    own = {label: int(m[1]) for label in labels if (m := re.fullmatch(r"\D*(\d{1,4})", label))}
    if len(set(own.values())) == len(labels):
        return own
    return {label: number for number, label in enumerate(labels, start=1)}


def _distance(channel: Fields, optodes: dict[str, Position]) -> float | None:
    for key, to_mm in _DISTANCE_KEYS.items():
        if (stated := parse_number(channel.get(key, ""))) and stated > 0:
            return stated * to_mm
    if len(optodes) < 2:
        return None
    return 1000 * math.dist(*optodes.values()) or None  # some senders put every optode at 0
