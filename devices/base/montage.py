"""A montage says what is wired to each module or other device, and where it sits on the head."""

from collections import Counter
from typing import Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from hybridctl.devices.base.device_layout import (
    STRICT,
    DeviceLayout,
    Distance,
    known_site,
    pair_name,
)
from hybridctl.devices.base.options import UNUSED
from hybridctl.devices.base.packets import MAX_OFFSET_MS
from hybridctl.processing.positions import position

Gain = Literal[1, 2, 4, 6, 8, 12, 24]
InputKind = Literal["eeg", "ecg", "emg", "eog"]

MAX_MODULES = 4


class ModuleLayout(BaseModel):
    """One module's inputs, in the order in which it sends them."""

    model_config = STRICT

    kinds: tuple[InputKind, ...] = ()  # before `eeg`, whose check needs it
    eeg: tuple[str, ...] = Field((), max_length=6)
    eeg_rate: Literal[250, 500] = 500
    eeg_gain: tuple[Gain, ...] = (24,)
    nirs: tuple[str, ...] = Field((), max_length=5)
    nirs_distance_mm: tuple[Distance, ...] = (35.0,)
    nirs_gain: Gain = 12
    led_ma: Literal[50, 60, 70, 80, 90, 100, 110, 120] = 90
    around: str | None = None  # the 10-5 position at the centre of the module's optodes
    optodes: dict[str, str] = {}  # or a 10-5 position for each, as S1 = "AF3"
    offset_ms: float = Field(0.0, ge=-MAX_OFFSET_MS, le=MAX_OFFSET_MS)  # the link's known delay
    role: Literal["separate", "master", "slave"] = "separate"  # the last two share a cable
    edge: Literal[1, 2, 3, 4] = 1  # of a cabled module: the one that faces its neighbour

    @field_validator("eeg_gain", "nirs_distance_mm", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else (value,)

    @field_validator("eeg")
    @classmethod
    def _electrodes(cls, names: tuple[str, ...], context: Any) -> tuple[str, ...]:
        kinds = dict(enumerate(context.data.get("kinds", ())))
        return tuple(
            known_site(name) if kinds.get(place, "eeg") == "eeg" else name
            for place, name in enumerate(names)
        )

    @field_validator("nirs")
    @classmethod
    def _pairs(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(pair_name, names))

    @field_validator("around")
    @classmethod
    def _centre(cls, name: str | None) -> str | None:
        return None if name is None else known_site(name)

    @field_validator("optodes")
    @classmethod
    def _optode_sites(cls, sites: dict[str, str]) -> dict[str, str]:
        return {optode.upper(): known_site(site) for optode, site in sites.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.eeg and not self.nirs:
            raise ValueError("this module records nothing. Give it 'eeg' or 'nirs' channels.")
        if len(self.eeg) > 4 and self.eeg_rate != 250:
            raise ValueError("more than four inputs need eeg_rate = 250.")
        if len(self.nirs) > 4 and self.role != "master":
            raise ValueError('a fifth fNIRS channel needs a cabled module with role = "master".')
        for key, values, per, allowed in [
            ("eeg_gain", self.eeg_gain, "eeg", (1, len(self.eeg))),
            ("kinds", self.kinds, "eeg", (0, len(self.eeg))),
            ("nirs_distance_mm", self.nirs_distance_mm, "nirs", (1, len(self.nirs))),
        ]:
            if len(values) not in allowed:
                raise ValueError(f"'{key}' needs one value for each entry of '{per}'.")
        return self

    @property
    def gains(self) -> tuple[int, ...]:
        """One for each entry of `eeg`."""
        return self.eeg_gain * len(self.eeg) if len(self.eeg_gain) == 1 else self.eeg_gain

    @property
    def input_kinds(self) -> tuple[str, ...]:
        return self.kinds or ("eeg",) * len(self.eeg)

    @property
    def distances_mm(self) -> tuple[float, ...]:
        """One for each entry of `nirs`."""
        distances = self.nirs_distance_mm
        return distances * len(self.nirs) if len(distances) == 1 else distances

    def optode_positions(self) -> dict[str, tuple[float, ...]]:
        """Template positions in metres, for the optodes whose place is known."""
        positions = self._square_of_optodes()
        for optode, site in self.optodes.items():
            positions[optode] = tuple(np.asarray(position(site)).tolist())
        return positions

    def _square_of_optodes(self) -> dict[str, tuple[float, ...]]:
        """A module's LEDs sit on one diagonal of a square and its detectors on the other."""
        centre = position(self.around or (self.eeg[0] if self.eeg else ""))
        if centre is None or not self.nirs:
            return {}
        across = np.cross([0.0, 1.0, 0.01], centre)
        across /= np.linalg.norm(across)
        forward = np.cross(centre, across) / np.linalg.norm(centre)
        half_side = max(self.distances_mm) / 2000
        sources, detectors = zip(*(pair.split("-") for pair in self.nirs), strict=True)
        corners = dict(zip(dict.fromkeys(sources), [(-1, 1), (1, -1)], strict=False))
        corners |= dict(zip(dict.fromkeys(detectors), [(-1, -1), (1, 1)], strict=False))
        return {
            name: tuple((centre + half_side * (x * across + y * forward)).tolist())
            for name, (x, y) in corners.items()
        }


class Montage(BaseModel):
    model_config = STRICT

    name: str = ""
    description: str = ""
    mains_hz: Literal[50, 60] | None = None  # 50 if there are modules
    reference: str = ""  # where the EEG's reference electrode is, in any words
    ground: str = ""
    module: tuple[ModuleLayout, ...] = Field((), max_length=MAX_MODULES)
    device: tuple[DeviceLayout, ...] = ()  # other makers'

    @model_validator(mode="before")
    @classmethod
    def _usual_mains(cls, given: Any) -> Any:
        has_modules = isinstance(given, dict) and given.get("module")
        return {"mains_hz": 50} | given if has_modules else given

    @model_validator(mode="after")
    def _describes_something(self) -> Self:
        if not (self.module or self.device or self.mains_hz or self.reference):
            raise ValueError("it describes nothing. Add a [[module]] or a [[device]].")
        return self

    @model_serializer(mode="wrap")
    def _without_blanks(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        optional = ("reference", "ground", "device")
        return {key: value for key, value in dump(self).items() if value or key not in optional}

    def layouts_for(self, names: list[str]) -> list[DeviceLayout | None]:
        """One for each stream or board: the layout of its name, or else the next that has none."""
        named = {layout.name.lower(): layout for layout in self.device if layout.name}
        unnamed = (layout for layout in self.device if not layout.name)
        return [named.get(name.lower()) or next(unnamed, None) for name in names]

    def cables(self) -> dict[int, int]:
        """Each master's place, and its slave's: they pair up in the order in which they stand."""
        masters, slaves = (
            [place for place, module in enumerate(self.module) if module.role == role]
            for role in ("master", "slave")
        )
        if len(masters) != len(slaves):
            raise ValueError(
                f"a cable joins one master and one slave, but {len(masters)} and {len(slaves)} "
                "are listed. Correct each module's 'role'."
            )
        return dict(zip(masters, slaves, strict=True))

    @model_validator(mode="after")
    def _cables_join_equals(self) -> Self:
        for master, slave in self.cables().items():
            if self.module[master].eeg_rate != self.module[slave].eeg_rate:
                raise ValueError("cabled modules share one clock. Give both the same 'eeg_rate'.")
        return self

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        names = Counter(name for module in self.module for name in module.eeg + module.nirs)
        names.update(name for device in self.device for name in device.channels if name != UNUSED)
        for name, count in names.items():
            if count > 1:
                raise ValueError(
                    f"'{name}' is listed {count} times. Give each channel its own name."
                )
        return self
