"""Light to changes in haemoglobin, by the modified Beer–Lambert law.

Channels are found by name ("S1-D2 750", or "S1-D2 HbO"), so their order does not matter.
Haemoglobin has shape (samples, pairs, 2): HbO and HbR in mol/L.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.extinction import extinction
from hybridctl.processing.filters import CausalFilter, hold_last, running_mean

OPTICAL_KINDS = ("nirs", "od", "hb")  # light, optical density, haemoglobin
NEAR_RAIL = 0.98  # of full scale
SHORT_MM = 15.0
DEFAULT_DPF = 6.0
ASSUMED_DISTANCE_MM = 30.0

Dpf = float | Callable[[float], float]  # one factor, or one for each wavelength in nm


@dataclass(frozen=True)
class Pair:
    """A source and a detector."""

    name: str
    columns: tuple[int, ...]  # by rising wavelength, or HbO then HbR
    wavelengths_nm: tuple[float, ...]  # empty in a haemoglobin stream
    distance_mm: float  # NaN if unknown, and then `ASSUMED_DISTANCE_MM` is used

    @property
    def is_short(self) -> bool:
        return self.distance_mm < SHORT_MM


def find_pairs(channels: Sequence[str], distances_mm: Sequence[float] = ()) -> list[Pair]:
    """The pairs with two or more wavelengths, or with HbO and HbR, in order of first mention."""
    found: dict[str, dict[str, int]] = {}
    for column, channel in enumerate(channels):
        name, _, part = channel.rpartition(" ")
        found.setdefault(name, {})[part.lower()] = column
    pairs = []
    for name, parts in found.items():
        light = {
            float(part): at for part, at in parts.items() if part.replace(".", "", 1).isdecimal()
        }
        wavelengths = tuple(sorted(light))
        columns = tuple(light[nm] for nm in wavelengths)
        if {"hbo", "hbr"} <= parts.keys():
            wavelengths, columns = (), (parts["hbo"], parts["hbr"])
        if name and len(columns) >= 2:
            distance = distances_mm[columns[0]] if len(distances_mm) else np.nan
            pairs.append(Pair(name, columns, wavelengths, distance if distance > 0 else np.nan))
    return pairs


def dpf_for_age(age_years: float, wavelength_nm: float) -> float:
    """Scholkmann and Wolf (2013). Beyond the 690–832 nm that they fitted, the edge's value."""
    nm = min(max(wavelength_nm, 690.0), 832.0)
    by_age = float(0.05624 * age_years**0.8493)
    return 223.3 + by_age - 5.723e-7 * nm**3 + 0.001245 * nm**2 - 0.9025 * nm


def optical_density(light: Floats) -> Floats:
    """−ln(I / mean I) of (samples, channels). Zero, negative or missing light is bridged."""
    usable = _usable(light)
    known = ~np.isnan(usable)
    mean = np.where(known, usable, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    mean = np.where(mean > 0, mean, 1.0)
    return np.asarray(-np.log(hold_last(usable, mean) / mean))


def beer_lambert(pairs: Sequence[Pair], channels: int, dpf: Dpf = DEFAULT_DPF) -> Floats:
    """The matrix (channels, pairs × 2) that takes optical density to haemoglobin."""
    matrix = np.zeros((channels, len(pairs), 2))
    for place, pair in enumerate(pairs):
        if not pair.wavelengths_nm:
            matrix[pair.columns, place] = np.eye(2)
            continue
        cm = np.nan_to_num(pair.distance_mm, nan=ASSUMED_DISTANCE_MM) / 10
        absorption = [
            np.log(10) * extinction(nm) * cm * (dpf(nm) if callable(dpf) else dpf)
            for nm in pair.wavelengths_nm
        ]
        matrix[pair.columns, place] = np.linalg.pinv(absorption).T
    return matrix.reshape(channels, 2 * len(pairs))


def haemoglobin(values: Floats, kind: str, pairs: Sequence[Pair], dpf: Dpf = DEFAULT_DPF) -> Floats:
    """Convert a whole signal (samples, channels) of one of the `OPTICAL_KINDS`."""
    channels = values.shape[1]
    density = optical_density(values) if kind == "nirs" else hold_last(values, np.zeros(channels))
    return (density @ beer_lambert(pairs, channels, dpf)).reshape(len(values), len(pairs), 2)


def attenuation(values: Floats, kind: str, full_scale: Sequence[float] = ()) -> Floats:
    """−ln(light), or the values of a stream that is no longer light: (samples, channels).

    This is the one rule for an outage: NaN where light is missing, not positive or near the rail.
    """
    if kind != "nirs":
        return np.where(np.isfinite(values), values, np.nan)
    return np.asarray(-np.log(_usable(values, NEAR_RAIL * np.array(full_scale or np.inf))))


class DensityStream:
    """Optical density for chunks, relative to each channel's first good sample of light."""

    def __init__(self, kind: str, channels: int) -> None:
        self._first = np.full(channels, np.nan if kind == "nirs" else 0.0)
        self._last = self._first.copy()

    def process(self, attenuation: Floats) -> Floats:
        """Always finite: a bad sample repeats the last good one."""
        if not len(attenuation):
            return np.zeros(attenuation.shape)
        held = hold_last(attenuation, self._last)
        self._last = held[-1]
        if not np.isnan(self._first).any():
            return np.asarray(held - self._first)
        firsts = held[(~np.isnan(held)).argmax(axis=0), np.arange(held.shape[1])]
        self._first = np.where(np.isnan(self._first), firsts, self._first)
        return np.asarray(np.nan_to_num(held - self._first))


def nearest_short(pairs: Sequence[Pair], optodes: Mapping[str, Sequence[float]]) -> dict[int, int]:
    """For each long pair, the place of its short pair: the nearest, or one sharing an optode."""
    middles = [pair_middle(pair.name, optodes) for pair in pairs]

    def remoteness(long: int, short: int) -> tuple[float, int, str]:
        here, there = middles[long], middles[short]
        apart = np.inf if here is None or there is None else float(np.linalg.norm(here - there))
        shared = set(pairs[long].name.split("-")) & set(pairs[short].name.split("-"))
        return apart, -len(shared), pairs[short].name

    shorts = [place for place, pair in enumerate(pairs) if pair.is_short]
    return {
        long: min((remoteness(long, short), short) for short in shorts)[1]
        for long, pair in enumerate(pairs)
        if shorts and not pair.is_short
    }


def pair_middle(pair: str, optodes: Mapping[str, Sequence[float]]) -> Floats | None:
    ends = [optodes.get(optode) for optode in pair.split("-")]
    return None if any(end is None for end in ends) else np.mean(np.array(ends), axis=0)


def regress_short(hb: Floats, shorts: Mapping[int, int]) -> Floats:
    """Subtract from each long pair its short pair, scaled by least squares over the whole."""
    long, scalp = list(shorts), hb[:, list(shorts.values())]
    scalp = scalp - scalp.mean(axis=0)
    result = hb.copy()
    result[:, long] -= scalp * _ratio((scalp * hb[:, long]).sum(axis=0), (scalp**2).sum(axis=0))
    return result


class ShortChannelStream:
    """`regress_short` for chunks, with the scale fitted to about the last `memory_s`."""

    def __init__(self, shorts: Mapping[int, int], rate: float, memory_s: float = 120.0) -> None:
        self._long, self._short = list(shorts), list(shorts.values())
        share = 1 - np.exp(-1 / (memory_s * rate))
        self._means = CausalFilter(running_mean(share), 4 * len(shorts))

    def process(self, hb: Floats) -> Floats:
        """Give it high-passed haemoglobin, since it fits no offset."""
        if not self._long or not len(hb):
            return hb
        scalp = hb[:, self._short]
        products = np.stack([scalp * hb[:, self._long], scalp**2], axis=1)
        means = self._means.process(products.reshape(len(hb), -1)).reshape(products.shape)
        result = hb.copy()
        result[:, self._long] -= scalp * _ratio(means[:, 0], means[:, 1])
        return result


def _usable(light: Floats, rail: Floats | float = np.inf) -> Floats:
    return np.where((light > 0) & (light < rail), light, np.nan)


def _ratio(shared: Floats, scalp_power: Floats) -> Floats:
    return np.asarray(shared / (scalp_power + 1e-24))  # a silent short pair removes nothing
