"""The fNIRS part of a channel's description: its pair, quantity, distance and positions.

XDF's convention gives `source`, `detector` and `wavelen`, with probes apart. NIRx puts the pair
in the label or `custom_name`, and the `distance` beside it. MNE-LSL labels a channel "S1_D2 760"
and gives both optodes, in m, under `loc`.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from hybridctl.devices.base.habits import PAIR_HABITS, PairHabit
from hybridctl.devices.base.options import parse_number

Fields = dict[str, str]  # what a source says of a channel, by lower-case key, such as "label"
Position = tuple[float, ...]  # x, y, z in m

_SERIAL_NUMBER = re.compile(r"^\[\d+\]")
_WAVELENGTH = re.compile(r"(?<![\dSD:.])((?:[6-9]\d\d|10\d\d)(?:\.\d+)?)(?!\d)")
_OXY = re.compile(r"hbo|o2hb|(?<!de)oxy-?hb", re.IGNORECASE)
_DEOXY = re.compile(r"hbr|hhb|deoxy-?hb", re.IGNORECASE)
_DENSITY = re.compile(r"(?<![a-z])d?od(?![a-z])|density", re.IGNORECASE)
_NOT_LIGHT = re.compile(r"phase|hbt|thb|hbdiff|moment|gated|fd_ac|dark|ambient", re.IGNORECASE)
_TO_MM = {"distance_mm": 1, "distance": 1, "length": 1, "distance_cm": 10, "distance_m": 1000}


@dataclass(frozen=True)
class Optical:
    kind: Literal["nirs", "od", "hb"]
    pair: str  # as "S1-D2"
    quantity: str  # a wavelength in nm, "HbO" or "HbR"
    scale: float  # of optical density, to natural logarithms
    optodes: dict[str, Position]
    distance_mm: float | None


class OpticalReader:
    """`probes` are positions by the source's own labels, or as "S1" and "D2"."""

    def __init__(self, channels: Sequence[Fields], probes: Mapping[str, Position]) -> None:
        self._probes = probes
        self._numbers = {role: _numbering(channels, role) for role in ("source", "detector")}

    def read(self, channel: Fields) -> Optical | None:
        """None unless the channel's pair and its wavelength or chromophore are known."""
        label = _label(channel)
        words = " ".join([label, channel.get("type", ""), channel.get("measure", "")])
        if (ends := self._ends(channel, label)) is None or _NOT_LIGHT.search(words):
            return None
        source, detector = ends
        places = {
            source: self._position(channel, "source", source, "loc/ex"),
            detector: self._position(channel, "detector", detector, "loc/ey"),
        }
        optodes = {name: at for name, at in places.items() if at is not None}
        pair, distance_mm = f"{source}-{detector}", _distance(channel, optodes)
        if _OXY.search(words) or _DEOXY.search(words):
            chromophore = "HbO" if _OXY.search(words) else "HbR"
            return Optical("hb", pair, chromophore, 1.0, optodes, distance_mm)
        stated = (channel.get(key, "") for key in ("wavelen", "wavelength", "wavelength_nm"))
        numbers = map(parse_number, [*stated, *_WAVELENGTH.findall(words)])
        if (wavelength := next(filter(None, numbers), None)) is None:
            return None
        # A channel that the user has renamed still holds what its maker sends.
        habit = _find_pair(channel.get("makers_label", label))
        scale = habit[0].density_scale if habit else None
        is_density = scale or _DENSITY.search(f"{words} {channel.get('unit', '')}")
        kind: Literal["od", "nirs"] = "od" if is_density else "nirs"
        return Optical(kind, pair, f"{wavelength:g}", scale or 1.0, optodes, distance_mm)

    def _ends(self, channel: Fields, label: str) -> tuple[str, str] | None:
        if found := _find_pair(label):
            habit, match = found
            return (
                f"S{math.ceil(int(match['source']) / habit.lasers)}",
                f"D{int(match['detector'])}",
            )
        if "source" in channel and "detector" in channel:
            source, detector = (numbers[channel[role]] for role, numbers in self._numbers.items())
            return f"S{source}", f"D{detector}"
        return None

    def _position(self, channel: Fields, role: str, name: str, mne_prefix: str) -> Position | None:
        probe = self._probes.get(channel.get(role, "")) or self._probes.get(name)
        return probe or read_position(channel, mne_prefix, 1.0)


def read_position(fields: Fields, prefix: str, to_metres: float) -> Position | None:
    place = [parse_number(fields.get(prefix + axis, "")) for axis in "xyz"]
    return None if None in place else tuple(to_metres * (value or 0.0) for value in place)


def _label(channel: Fields) -> str:
    own = _SERIAL_NUMBER.sub("", channel.get("label", ""))
    return f"{own} {channel.get('custom_name', '')}"


def _find_pair(label: str) -> tuple[PairHabit, re.Match[str]] | None:
    for habit in PAIR_HABITS:
        if match := re.search(habit.pattern, label, re.IGNORECASE):
            return habit, match
    return None


def _numbering(channels: Sequence[Fields], role: str) -> dict[str, int]:
    """Keep the sender's numbers where each label has its own; otherwise count the labels."""
    labels = dict.fromkeys(channel[role] for channel in channels if role in channel)
    own = {label: int(m[1]) for label in labels if (m := re.fullmatch(r"\D*(\d{1,4})", label))}
    if len(set(own.values())) == len(labels):
        return own
    return {label: number for number, label in enumerate(labels, start=1)}


def _distance(channel: Fields, optodes: dict[str, Position]) -> float | None:
    for key, to_mm in _TO_MM.items():
        if (stated := parse_number(channel.get(key, ""))) and stated > 0:
            return stated * to_mm
    if len(optodes) < 2:
        return None
    return 1000 * math.dist(*optodes.values()) or None  # some senders put every optode at 0
