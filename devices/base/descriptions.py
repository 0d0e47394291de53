"""What a channel is, from what its source says of it. LSL, BrainFlow and every importer ask here.

The makers' habits that this goes by are in `habits`. No I/O.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hybridctl.devices.base.habits import HABITS, REFERENCE_SUFFIX, TYPE_PREFIX, ChannelKind, Habit
from hybridctl.devices.base.options import parse_number
from hybridctl.devices.base.optodes import Fields, OpticalReader, Position
from hybridctl.devices.base.triggers import TriggerStyle
from hybridctl.devices.base.units import density_size, is_stated, size_in
from hybridctl.processing.positions import canonical_name

POTENTIALS = ("eeg", "ecg", "emg", "eog")

_UNITS = {**dict.fromkeys(POTENTIALS, "V"), "hb": "mol/L", "accel": "g"}
_AXIS = re.compile(r"(.*?)([xyz])([\d_ ]*)", re.IGNORECASE)
_LONGEST_TEXT = 200


@dataclass(frozen=True)
class Channel:
    """A source's number times `scale` is the value in `unit`."""

    name: str
    kind: ChannelKind
    unit: str = ""  # that of its kind; empty while `stated_unit` is not understood
    scale: float = 1.0
    stated_unit: str = ""
    full_scale: float | None = None  # in the source's numbers
    style: TriggerStyle = "codes"  # of a trigger channel
    sensor: str = ""  # tells accelerometers apart
    axis: str = ""
    distance_mm: float | None = None
    optodes: Mapping[str, Position] = field(default_factory=dict)

    @property
    def lacks_unit(self) -> bool:
        return self.kind in _UNITS and not self.unit

    def in_unit(self, stated: str) -> "Channel":
        """The same channel, if its numbers are in `stated`."""
        stated = stated if is_stated(stated) else ""
        plain = replace(self, unit="", scale=1.0, stated_unit=stated)
        if self.kind in ("nirs", "od"):
            if size := density_size(stated):
                return replace(plain, kind="od", scale=size)
            if self.kind == "od":
                return replace(plain, scale=self.scale)
            return replace(plain, unit="V", scale=size_in("V", stated) or 1.0)  # whatever its size
        if self.kind in _UNITS:
            size = size_in(_UNITS[self.kind], stated)
            return replace(plain, unit=_UNITS[self.kind], scale=size) if size else plain
        return replace(plain, unit=stated) if self.kind == "aux" else plain

    def takes(self, unit: str) -> bool:
        """Whether a unit that the user gave a whole device can be meant for this channel."""
        if self.kind in ("nirs", "od"):
            return density_size(unit) is not None
        return self.kind in (*POTENTIALS, "hb") and size_in(_UNITS[self.kind], unit) is not None

    def as_aux(self) -> "Channel":
        return Channel(self.name, "aux").in_unit(self.stated_unit)


def read_channels(
    described: Sequence[Fields], stream_type: str = "", probes: Mapping[str, Position] | None = None
) -> list[Channel]:
    """One for each of `described`, whose usual keys are "label", "type" and "unit".

    A "transducer" is free text: it counts as a type where a habit knows it, and otherwise not.
    """
    optics = OpticalReader(described, probes or {})
    return [
        _read(fields, number, stream_type, optics) for number, fields in enumerate(described, 1)
    ]


def electrode_name(label: str) -> str:
    """'EEG FP1-REF' gives 'Fp1'. A label that holds no 10-5 position loses only its prefix."""
    name = TYPE_PREFIX.sub("", label)
    return canonical_name(REFERENCE_SUFFIX.sub("", name)) or name


def _read(fields: Fields, number: int, stream_type: str, optics: OpticalReader) -> Channel:
    label = (fields.get("label") or fields.get("name", "")).strip(". ") or f"Ch{number}"
    unit = fields.get("unit", "").strip()
    limit = parse_number(fields.get("full_scale", ""))
    if optical := optics.read(fields):
        channel = Channel(
            f"{optical.pair} {optical.quantity}", optical.kind, "", optical.scale, unit, limit,
            distance_mm=optical.distance_mm, optodes=optical.optodes,
        )  # fmt: skip
        # A maker's own "OD" does not say which logarithm it is. Its habit does.
        return channel if optical.scale != 1 else channel.in_unit(unit)
    habit = _find_habit(fields, label, unit, stream_type)
    name = electrode_name(label) if habit.kind in POTENTIALS else label
    channel = Channel(name, habit.kind, full_scale=limit, style=habit.style)
    if habit.kind == "accel" and (axis := _AXIS.fullmatch(label[:_LONGEST_TEXT])):
        sensor = "".join(re.findall(r"\d", axis[1] + axis[3]))
        channel = replace(channel, sensor=sensor, axis=axis[2].lower())
    return channel.in_unit(unit)


def _find_habit(fields: Fields, label: str, unit: str, stream_type: str) -> Habit:
    own_type = fields.get("type", "") if is_stated(fields.get("type", "")) else ""
    texts = {"label": label, "type": own_type or fields.get("transducer", ""), "unit": unit}
    texts["stream"] = "" if own_type else stream_type
    for habit in HABITS:
        if re.fullmatch(habit.pattern, texts[habit.field][:_LONGEST_TEXT], re.IGNORECASE):
            return habit
    volts, is_site = size_in("V", unit), canonical_name(electrode_name(label)) is not None
    if is_site:
        is_eeg = bool(volts) or not (own_type or is_stated(unit))
    else:  # any sensor may give volts, but hardly microvolts
        is_eeg = volts is not None and not own_type and (not stream_type or volts <= 1e-6)
    return Habit("label", "", "eeg" if is_eeg else "aux")
