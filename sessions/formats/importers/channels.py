"""A file's channels with their samples, and the streams that they make."""

from dataclasses import dataclass, replace

import numpy as np

from hybridctl.devices.base.descriptions import POTENTIALS, Channel, read_channels
from hybridctl.devices.base.doubts import doubt_unit
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.grouping import (
    REPEATS_NOTE,
    accelerometers,
    group_channels,
    optical_repeats,
)
from hybridctl.devices.base.options import UNUSED
from hybridctl.devices.base.streams import Rows, StreamData
from hybridctl.devices.base.triggers import TriggerReader
from hybridctl.devices.base.units import STANDARD_GRAVITY
from hybridctl.sessions.formats.importers.pieces import middle, pieces, stacked
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.timing import gaps_in

UNIT_OPTION = "--unit {}"

_JUDGED_SAMPLES = 2000


@dataclass(frozen=True)
class Column:
    """One channel of a file. Data × gain is in the unit that the file states."""

    channel: Channel
    data: Rows  # (samples,)
    gain: float = 1.0


def read_column(data: Rows, gain: float = 1.0, **described: str) -> Column:
    """`described` is what the file says of it: its label, and its unit or type if it has one."""
    return Column(read_channels([described])[0], data, gain)


def trigger_events(channel: Channel, codes: Rows, time: Rows) -> list[Event] | None:
    """None if the channel changes too often to hold codes."""
    reader = TriggerReader(channel.style, channel.name)
    found = [
        trigger
        for start, piece in pieces(codes)
        for trigger in reader.feed(piece, time[start : start + len(piece)])
    ]
    events = [event for event, _ in found + reader.flush()]
    if reader.is_signal:
        return None
    return [replace(event, kind="trial") if event.kind == "trigger" else event for event in events]


def rename(source: SourceFile, labels: list[str]) -> list[str]:
    """Apply --channels to the first channels that the file leaves unnamed."""
    names = source.choices.channels
    if not names or "named" in source.facts or len(names) > len(labels):
        return labels
    source.facts["named"] = list(names)
    given = zip(names, labels, strict=False)
    return [own if name == UNUSED else name for name, own in given] + labels[len(names) :]


def retyped(source: SourceFile, channel: Channel) -> Channel:
    """As the BIDS dataset around the file says."""
    kind = source.kinds.get(channel.name.lower(), channel.kind)
    if kind == channel.kind or (channel.kind not in POTENTIALS and kind == "aux"):
        return channel
    return Channel(channel.name, kind).in_unit(channel.stated_unit)


def gather(
    source: SourceFile,
    columns: list[Column],
    time: Rows,
    rate: float,
    frame: str = "file",
    has_counter: bool = False,
) -> list[StreamData]:
    """One stream for each kind and unit among columns that were sampled together."""
    columns = [replace(column, channel=_with_unit(source, column.channel)) for column in columns]
    columns = _with_plausible_units(source, _with_gravity(source, columns))
    channels = [replace(c.channel, scale=c.channel.scale * c.gain) for c in columns]
    if optical_repeats(channels):
        source.note(f"It {REPEATS_NOTE}")
    streams, gaps = [], gaps_in(time, rate)
    for info, members in group_channels(channels, rate, 0, "", frame):
        data = stacked([columns[member].data for member in members])
        info = replace(info, dtype=data[:1].dtype.name, has_counter=has_counter)
        if info.kind == "aux":  # those that were meant for another kind have lost their scale
            info = replace(info, scale=tuple(columns[member].gain for member in members))
        streams.append(StreamData(info, data, time, gaps, gaps_estimated=True))
    return streams


def _with_unit(source: SourceFile, channel: Channel) -> Channel:
    """A unit that neither the file nor the user states stays empty."""
    if not channel.lacks_unit or channel.kind == "accel":
        return channel
    if channel.takes(unit := source.choices.unit or ""):
        return channel.in_unit(unit)
    what, example = ("haemoglobin", "uM") if channel.kind == "hb" else ("EEG", "uV")
    source.note(
        f"It states no known unit for its {what}, so amplitudes will be wrong wherever they are "
        f"shown. If you know the unit, import it again with, say, --unit {example}."
    )
    return channel


def _with_plausible_units(source: SourceFile, columns: list[Column]) -> list[Column]:
    """--unit replaces a stated unit only where the values belie it."""
    columns, unit = list(columns), source.choices.unit or ""
    for kind in ("eeg", "hb", "nirs"):
        own = {n: c for n, c in enumerate(columns) if c.channel.kind == kind and c.channel.unit}
        if not own:
            continue
        first = next(iter(own.values()))
        values = [
            middle(c.data, _JUDGED_SAMPLES) * (c.gain * c.channel.scale) for c in own.values()
        ]
        if doubt := doubt_unit(kind, np.column_stack(values), first.channel.scale):
            if not first.channel.takes(unit):
                source.note(f"Its {doubt.advice(UNIT_OPTION)}")
            for n, column in enumerate(columns):
                if column.channel.takes(unit) and column.channel.unit == first.channel.unit:
                    columns[n] = replace(column, channel=column.channel.in_unit(unit))
    return columns


def _with_gravity(source: SourceFile, columns: list[Column]) -> list[Column]:
    """A head is mostly still, so an accelerometer's usual magnitude is 1 g."""
    columns = list(columns)
    for axes in accelerometers([column.channel for column in columns]):
        if not columns[axes[0]].channel.lacks_unit:
            continue
        readings = [middle(columns[n].data, _JUDGED_SAMPLES) * columns[n].gain for n in axes]
        magnitude = np.linalg.norm(readings, axis=0)
        magnitude = magnitude[np.isfinite(magnitude)]
        usual = np.median(magnitude) if len(magnitude) else 0.0
        for unit, gravity in [("g", 1.0), ("m/s²", STANDARD_GRAVITY), ("mg", 1000.0)]:
            if 0.8 < usual / gravity < 1.2:
                source.note(
                    f"Its accelerometer has no known unit; gravity shows it to be in {unit}."
                )
                for n in axes:
                    columns[n] = replace(columns[n], channel=columns[n].channel.in_unit(unit))
    return columns
