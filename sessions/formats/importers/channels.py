"""Tells what a channel is from its label and unit, and gathers like channels into streams."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hybridctl.devices.base.streams import StreamData, StreamInfo
from hybridctl.devices.base.units import STANDARD_GRAVITY, is_stated, size_in
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.processing.positions import canonical_name
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import gaps_in

_OPTICAL = re.compile(
    r"S(\d{1,4})[-_ ]?D(\d{1,4})[-_ :]+(\d{3,4}(?:\.\d+)?|hbo|hbr)(?: ?nm)?", re.I
)
_AXIS = re.compile(r"(?:accelerometer|acceleration|accel|acc)(.*?)([xyz])([\d_ ]*)", re.I)
_BODY_KIND = re.compile(r"e[ck]g|emg|eog", re.I)
_TYPE_PREFIX = re.compile(r"(eeg|e[ck]g|emg|eog) +(?=\D)", re.I)
_REFERENCE = re.compile(r"-(ref|le|avg|ar)$", re.I)
_NOT_EEG = re.compile(
    r"resp|temp|s[ap]o2|light|sound|audio|event|gsr|eda|misc|aux|trig|stim|mark|pleth|ppg|pulse|"
    r"gyr|mag|batt|counter|snore|flow|thor|abd|erg\d|dc ?\d",
    re.I,
)


@dataclass(frozen=True)
class Column:
    """One channel of a file. Its values are data × scale, in `unit`."""

    name: str
    kind: str  # a stream's kind, or "ecg", "emg" or "eog"
    unit: str
    scale: float
    data: Samples  # (samples,)
    sensor: str = ""  # tells accelerometers apart
    distance_mm: float = float("nan")


def identify(
    source: SourceFile, label: str, unit: str, data: Samples, gain: float = 1.0, hint: str = ""
) -> Column:
    """`gain` turns `data` into `unit`. `hint` is the file's own word for the channel's type."""
    label, hint = label.strip(". "), hint.lower()
    column = Column(label, "aux", unit if is_stated(unit) else "", gain, data)
    if optical := _OPTICAL.fullmatch(label):
        what = optical[3].lower()
        kind = "hb" if what.startswith("hb") else "nirs"
        what = f"Hb{what[2].upper()}" if kind == "hb" else f"{float(what):g}"
        name = f"S{int(optical[1])}-D{int(optical[2])} {what}"
        return with_unit(source, replace(column, name=name, kind=kind))
    if axis := _AXIS.fullmatch(f"acc{label}" if hint.startswith("acc") else label):
        sensor = "".join(re.findall(r"\d", axis[1] + axis[3]))
        return replace(column, kind="accel", sensor=f"{sensor}:{axis[2].lower()}")

    name = _TYPE_PREFIX.sub("", label, count=1) if _TYPE_PREFIX.match(label) else label
    site = canonical_name(_REFERENCE.sub("", name))
    body = _BODY_KIND.search(label) or _BODY_KIND.match(hint)
    if _NOT_EEG.match(hint) or (not body and _NOT_EEG.match(label)):
        return column
    said_to_be = site or body or hint.startswith("eeg") or label.lower().startswith("eeg")
    if size_in("V", unit) or (said_to_be and not column.unit):
        kind = body[0].lower().replace("k", "c") if body else "eeg"
        return with_unit(source, replace(column, name=site or name, kind=kind))
    return column


def with_unit(source: SourceFile, column: Column) -> Column:
    """Bring a column to its kind's unit. A unit that the file does not state stays empty."""
    if column.kind in ("nirs", "od"):
        volts = size_in("V", column.unit) or 1.0
        return replace(
            column, unit="V" if column.kind == "nirs" else "", scale=column.scale * volts
        )
    what, unit, example = (
        ("haemoglobin", "mol/L", "uM") if column.kind == "hb" else ("EEG", "V", "uV")
    )
    if factor := size_in(unit, column.unit) or size_in(unit, source.choices.unit or ""):
        return replace(column, unit=unit, scale=column.scale * factor)
    source.note(
        f"It states no known unit for its {what}, so amplitudes will be wrong wherever they are "
        f"shown. If you know the unit, import it again with, say, --unit {example}."
    )
    return column


def rename(source: SourceFile, labels: list[str]) -> list[str]:
    """Apply --channels to the first channels that the file leaves unnamed."""
    names = source.choices.channels
    if not names or "named" in source.facts or len(names) > len(labels):
        return labels
    source.facts["named"] = list(names)
    return [*names, *labels[len(names) :]]


def gather(
    source: SourceFile, columns: list[Column], time: Floats, rate: float
) -> list[StreamData]:
    """One stream for each kind and unit among columns that were sampled together."""
    groups: dict[tuple[str, str, str], list[Column]] = defaultdict(list)
    for column in _without_optical_repeats(source, _with_accelerometers(source, columns)):
        kind = "eeg" if column.kind in ("ecg", "emg", "eog") else column.kind
        groups[kind, column.unit, column.sensor].append(column)
    streams = []
    for (kind, unit, _), members in groups.items():
        data = np.column_stack([column.data for column in members])
        distances = tuple(column.distance_mm for column in members)
        info = StreamInfo(
            name=kind,
            kind=kind,
            device=0,
            rate=rate,
            channels=tuple(column.name for column in members),
            unit=unit,
            scale=tuple(column.scale for column in members),
            dtype=data.dtype.name,
            channel_kinds=tuple(column.kind for column in members) if kind == "eeg" else (),
            distances_mm=distances if np.isfinite(distances).any() else (),
        )
        streams.append(StreamData(info, data, time, gaps_in(time, rate), gaps_estimated=True))
    return streams


def _without_optical_repeats(source: SourceFile, columns: list[Column]) -> Iterator[Column]:
    """An optical channel's name is its meaning, so a repeat cannot just be numbered."""
    seen = set()
    for column in columns:
        if column.kind in OPTICAL_KINDS and (column.kind, column.name) in seen:
            source.note("It lists some fNIRS channels twice. The repeats are auxiliary data.")
            yield replace(column, kind="aux", unit="", distance_mm=np.nan)
        else:
            seen.add((column.kind, column.name))
            yield column


def _with_accelerometers(source: SourceFile, columns: list[Column]) -> list[Column]:
    """Axes count as an accelerometer only if there are three, and their size in g is known."""
    sensors: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        if column.kind == "accel":
            sensors[column.sensor[:-1]].append(column)
    result = [column for column in columns if column.kind != "accel"]
    for sensor, axes in sensors.items():
        axes.sort(key=lambda axis: axis.sensor)
        whole = [axis.sensor[-1] for axis in axes] == ["x", "y", "z"]
        size = whole and (size_in("g", axes[0].unit) or _size_from_gravity(source, axes))
        result += [
            replace(axis, name=axis.sensor[-1], unit="g", scale=axis.scale * size, sensor=sensor)
            if size
            else replace(axis, kind="aux", sensor="")
            for axis in axes
        ]
    return result


def _size_from_gravity(source: SourceFile, axes: list[Column]) -> float | None:
    """A head is mostly still, so the usual magnitude is 1 g."""
    magnitude = np.linalg.norm([axis.data * axis.scale for axis in axes], axis=0)
    magnitude = magnitude[np.isfinite(magnitude)]
    usual = np.median(magnitude) if len(magnitude) else 0.0
    for unit, gravity in [("g", 1.0), ("m/s²", STANDARD_GRAVITY), ("mg", 1000.0)]:
        if 0.8 < usual / gravity < 1.2:
            source.note(f"Its accelerometer has no known unit; gravity shows it to be in {unit}.")
            return 1 / gravity
    return None
