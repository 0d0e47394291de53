"""Where a session's optodes are, in the form that other fNIRS software expects."""

import re
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.processing.positions import position
from hybridctl.sessions.formats.head_points import FIDUCIALS, HeadPoints, Point
from hybridctl.sessions.storage.session import Stream, stream_info

_NAME = re.compile(r"S0*([1-9]\d{0,3})-D0*([1-9]\d{0,3}) (\d+(?:\.\d+)?|HbO|HbR)")
_FIT_ROUNDS = 2000
_FIT_TOLERANCE_M = 1e-9
_SCHEMATIC_RADIUS_M = 0.05

POSITIONS = {
    "template": "Template positions on a spherical head, not measured on this person, and moved "
    "to match the montage's source-detector distances. x: right ear, y: nose, z: up.",
    "schematic": "A diagram, not positions on a head. Only source-detector distances are true.",
    "file": "As in the imported file, which does not say whether they were measured.",
    "unknown": "The positions are not known.",
}


@dataclass(frozen=True)
class OpticalChannel:
    source: int  # from 1
    detector: int
    quantity: str  # the wavelength in nm, "HbO" or "HbR"
    distance_mm: float

    @property
    def ends(self) -> tuple[str, str]:
        return f"S{self.source}", f"D{self.detector}"

    @property
    def wavelength(self) -> float | None:
        return None if self.quantity.startswith("Hb") else float(self.quantity)

    @property
    def name(self) -> str:
        """As MNE names it on reading a SNIRF file."""
        quantity = int(self.wavelength) if self.wavelength else self.quantity.lower()
        return f"{'_'.join(self.ends)} {quantity}"


@dataclass(frozen=True)
class Probe:
    channels: list[OpticalChannel]
    optodes: dict[str, Floats]  # (3,) in metres, or NaN
    origin: str  # a key of POSITIONS
    distances_hold: bool

    @property
    def wavelengths(self) -> list[float]:
        return sorted({channel.wavelength for channel in self.channels if channel.wavelength})

    def has_ends_of(self, channel: OpticalChannel) -> bool:
        """Whether both its optodes have a position, from which a reader gets its distance."""
        return all(np.isfinite(self.optodes[end]).all() for end in channel.ends)

    def positions(self, letter: str) -> Floats:
        """Shape (optodes, 3), with optode n in row n - 1, and NaN for numbers not in use."""
        count = max(int(name[1:]) for name in self.optodes if name[0] == letter)
        return np.array([self.optodes.get(f"{letter}{n + 1}", [np.nan] * 3) for n in range(count)])


def probe_of(streams: list[Stream]) -> Probe:
    """Readers work out distances from positions, so the positions are made to give them."""
    infos = [stream_info(stream) for stream in streams]
    channels = []
    for info in infos:
        distances = info.distances_mm or (np.nan,) * len(info.channels)
        for name, distance in zip(info.channels, distances, strict=True):
            if not (match := _NAME.fullmatch(name)):
                raise InputError(
                    f"The fNIRS channel '{name}' is not named like 'S1-D2 750'. Export to csv."
                )
            channels.append(OpticalChannel(int(match[1]), int(match[2]), match[3], distance))
    if len({channel.name for channel in channels}) < len(channels):
        raise InputError("Two fNIRS channels have the same optodes and wavelength. Export to csv.")

    optodes: dict[str, Floats] = {
        name: np.array(place, np.float64)
        for info in infos
        for name, place in info.optodes.items()
        if re.fullmatch(r"[SD][1-9]\d{0,3}", name)
    }
    lengths = {c.ends: c.distance_mm / 1000 for c in channels if c.distance_mm > 0}
    origin = "unknown" if not optodes else "template"
    if optodes and any(info.optode_frame != "template" for info in infos if info.optodes):
        origin = "file"
    if unplaced := [end for pair in lengths for end in pair if end not in optodes]:
        origin = "schematic"
        for turn, name in enumerate(dict.fromkeys(unplaced)):  # no three in a line
            optodes[name] = _SCHEMATIC_RADIUS_M * np.array([np.cos(turn), np.sin(turn), turn % 2])
    distances_hold = _fit(optodes, lengths)
    for channel in channels:
        for end in channel.ends:
            optodes.setdefault(end, np.full(3, np.nan))
    return Probe(channels, optodes, origin, distances_hold)


def template_fiducials() -> dict[str, Point]:
    places = (np.asarray(position(site)).tolist() for site in ("Nz", "T9", "T10"))
    return {name: (x, y, z) for name, (x, y, z) in zip(FIDUCIALS, places, strict=True)}


def landmarks_of(probe: Probe, points: HeadPoints) -> dict[str, Point]:
    """Points in the optodes' frame, from which a reader works out where the head is."""
    if probe.origin == "template":
        return template_fiducials()
    return points.landmarks if probe.origin == "file" else {}


def _fit(optodes: dict[str, Floats], lengths: dict[tuple[str, str], float]) -> bool:
    """Pull each pair to its length in turn, until all have it. False if they cannot."""
    worst = 0.0
    for _ in range(_FIT_ROUNDS):
        worst = 0.0
        for (source, detector), length in lengths.items():
            between = optodes[detector] - optodes[source]
            between = between if between.any() else np.array([1e-6, 0.0, 0.0])
            excess = float(np.linalg.norm(between)) - length
            worst = max(worst, abs(excess))
            if abs(excess) > _FIT_TOLERANCE_M:
                move = between * excess / (excess + length) / 2
                optodes[source] += move
                optodes[detector] -= move
        if worst <= _FIT_TOLERANCE_M:
            break
    return worst < 1e-4
