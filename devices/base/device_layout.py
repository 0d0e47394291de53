"""What the user knows better than another maker's device: a montage's [[device]], or options."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from hybridctl.devices.base.descriptions import POTENTIALS, Channel, electrode_name, read_channels
from hybridctl.devices.base.options import UNUSED, SpecOptions, tidy_name
from hybridctl.devices.base.optodes import Fields, Position
from hybridctl.devices.base.packets import MAX_OFFSET_MS
from hybridctl.devices.base.units import UNIT_ADVICE, is_signal_unit
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.processing.positions import canonical_name, position, site_names

Distance = Annotated[float, Field(gt=0, le=100)]
Millimetres = Annotated[float, Field(ge=-500, le=500)]
UsersKind = Literal["eeg", "ecg", "emg", "eog", "trigger", "aux"]

STRICT = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, allow_inf_nan=False)
_PAIR = re.compile(r"S(\d{1,3})\s*[-_–]\s*D(\d{1,3})", re.IGNORECASE)
_MEASURED = (*POTENTIALS, *OPTICAL_KINDS)


def known_site(name: str) -> str:
    known = canonical_name(name)
    if known is None:
        raise ValueError(f"'{name}' is not a 10-5 position.{did_you_mean(name, site_names())}")
    return known


def pair_name(name: str) -> str:
    if not (match := _PAIR.fullmatch(name)):
        raise ValueError(f"'{name}' is not a source and a detector. Write it as 'S1-D2'.")
    return f"S{int(match[1])}-D{int(match[2])}"


class DeviceLayout(BaseModel):
    """An LSL stream or a BrainFlow board. What is left out stays as the device describes it."""

    model_config = STRICT

    name: str = ""  # of the stream or board; without it, devices take their layouts in order
    channels: tuple[str, ...] = ()  # the first inputs, in order
    kinds: dict[str, UsersKind] = {}  # by channel
    unit: str = ""
    distance_mm: Distance | None = None  # of every pair but those in `distances_mm`
    distances_mm: dict[str, Distance] = {}  # by pair
    optodes: dict[str, str] = {}  # a 10-5 position for each, as S1 = "AF3"
    optodes_mm: dict[str, tuple[Millimetres, Millimetres, Millimetres]] = {}  # right, front, up
    offset_ms: float = Field(default=0.0, ge=-MAX_OFFSET_MS, le=MAX_OFFSET_MS)

    @field_validator("channels")
    @classmethod
    def _named_once(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(map(tidy_name, given))
        for name, count in Counter(names).items():
            if not name or (count > 1 and name != UNUSED):
                raise ValueError(f"give each channel its own name, and '{UNUSED}' if it is unused.")
        return names

    @field_validator("kinds", mode="before")
    @classmethod
    def _in_any_case(cls, kinds: Any) -> Any:
        if not isinstance(kinds, dict):
            raise ValueError('name the channels that are not EEG, as kinds = { Chest = "ecg" }.')
        return {name: str(kind).lower() for name, kind in kinds.items()}

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        if unit and not is_signal_unit(unit):
            raise ValueError(f"'{unit}' is not a known unit. {UNIT_ADVICE}")
        return unit

    @field_validator("distances_mm")
    @classmethod
    def _pairs(cls, distances: dict[str, float]) -> dict[str, float]:
        return {pair_name(pair): mm for pair, mm in distances.items()}

    @field_validator("optodes")
    @classmethod
    def _sites(cls, sites: dict[str, str]) -> dict[str, str]:
        return {optode: known_site(site) for optode, site in sites.items()}

    @model_validator(mode="after")
    def _one_frame(self) -> Self:
        if self.optodes and self.optodes_mm:
            raise ValueError("give 'optodes' or 'optodes_mm', not both.")
        return self

    def with_options(self, options: SpecOptions) -> "DeviceLayout":
        """What follows the device's name wins over the montage."""
        if (unit := options.text("unit")) and not is_signal_unit(unit):
            raise InputError(f"{options.spec}: '{unit}' is not a known unit. {UNIT_ADVICE}")
        given: dict[str, object] = {
            "channels": tuple(options.channels()),
            "unit": unit,
            "distance_mm": options.number("distance_mm", 1, 100),
            "offset_ms": options.number("offset_ms", -MAX_OFFSET_MS, MAX_OFFSET_MS),
        }
        return self.model_copy(update={k: v for k, v in given.items() if options.text(k)})

    @property
    def frame(self) -> str | None:
        """Of the optodes' positions, if it gives any."""
        return "template" if self.optodes else "head" if self.optodes_mm else None

    def read(
        self,
        source: str,
        described: Sequence[Fields],
        stream_type: str = "",
        probes: Mapping[str, Position] | None = None,
    ) -> list[Channel]:
        """As `read_channels`, with this layout's corrections. `source` names it in errors."""
        if len(self.channels) > len(described):
            raise InputError(
                f"{source} has {len(described)} inputs, not {len(self.channels)}. "
                "Correct its channels."
            )
        names = dict(enumerate(self.channels))
        renamed = [_renamed(fields, names.get(n, UNUSED)) for n, fields in enumerate(described)]
        channels = read_channels(renamed, stream_type, probes)
        for column, channel in enumerate(channels if names else []):
            if names.get(column, UNUSED) == UNUSED and channel.kind in _MEASURED:
                channels[column] = replace(channel.as_aux(), name=f"Ch{column + 1}")
        self._check_names(source, channels)
        return [self._corrected(channel) for channel in channels]

    def listed(self) -> list[tuple[str, str, float | None]]:
        """The name, kind and distance of each of `channels`, as far as no device is needed."""
        channels = read_channels([{"label": name} for name in self.channels], "EEG")
        channels = [self._corrected(c) for c in channels]
        return [(c.name, "unused" if c.name == UNUSED else c.kind, c.distance_mm) for c in channels]

    def _check_names(self, source: str, channels: list[Channel]) -> None:
        names = [channel.name for channel in channels]
        pairs = [c.name.split()[0] for c in channels if c.kind in OPTICAL_KINDS]
        optodes = [optode for pair in pairs for optode in pair.split("-")]
        for what, given, known in [
            ("channel", map(electrode_name, self.kinds), names),
            ("pair", self.distances_mm, pairs),
            ("optode", [*self.optodes, *self.optodes_mm], optodes),
        ]:
            lowered = {name.lower() for name in known}
            for name in given:
                if name.lower() not in lowered:
                    raise InputError(
                        f"The montage names the {what} '{name}', which {source} lacks."
                        f"{did_you_mean(name, known)} Correct the montage."
                    )

    @cached_property
    def _places(self) -> dict[str, Position]:
        places = {name.upper(): _on_template(site) for name, site in self.optodes.items()}
        return places | {
            n.upper(): tuple(v / 1000 for v in at) for n, at in self.optodes_mm.items()
        }

    def _corrected(self, channel: Channel) -> Channel:
        named = (
            k for n, k in self.kinds.items() if electrode_name(n).lower() == channel.name.lower()
        )
        kind, places = next(named, None), self._places
        if kind is not None and kind != channel.kind:
            channel = Channel(channel.name, kind).in_unit(channel.stated_unit)
        if channel.takes(self.unit):
            channel = channel.in_unit(self.unit)
        if channel.kind not in OPTICAL_KINDS:
            return channel
        pair, distance_mm = channel.name.split()[0], channel.distance_mm
        if places:
            ends = {optode: places[optode] for optode in pair.split("-") if optode in places}
            channel = replace(channel, optodes=ends)
            if len(ends) == 2 and (self.optodes_mm or not distance_mm):
                distance_mm = 1000 * math.dist(*ends.values())
        stated = self.distances_mm.get(pair) or self.distance_mm
        return replace(channel, distance_mm=stated or distance_mm)


def _renamed(fields: Fields, name: str) -> Fields:
    if name == UNUSED:
        return fields
    outdated = ("custom_name", "source", "detector", "wavelen", "wavelength", "wavelength_nm")
    kept = {key: text for key, text in fields.items() if key not in outdated}
    return kept | {"label": name, "makers_label": fields.get("label", "")}


def _on_template(site: str) -> Position:
    return tuple(np.asarray(position(site)).tolist())
