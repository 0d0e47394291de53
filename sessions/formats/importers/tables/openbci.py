"""Reads the text files that the OpenBCI GUI records, from version 2 on."""

import re

import numpy as np

from hybridctl.devices.base.descriptions import Channel, read_channels
from hybridctl.devices.brainflow.boards import BOARDS
from hybridctl.devices.timing.counters import Counter
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.channels import rename
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.tables import cells
from hybridctl.sessions.formats.importers.tables.columns import Plan
from hybridctl.sessions.formats.importers.tables.signals import read_signals, stated_rate
from hybridctl.sessions.formats.importers.tables.stamps import unix_unit
from hybridctl.sessions.formats.importers.tables.table import Table, open_table
from hybridctl.sessions.storage.layout import Contents

_INPUTS = (16, 8, 4)  # of a Cyton with a Daisy, a Cyton and a Ganglion
_MOST_G = 8.0


def read_openbci(source: SourceFile) -> Contents:
    """Times come from the sample counter, because the time stamps are those of arrival."""
    if (table := open_table(source)) is None:
        raise source.damaged("it has no samples")
    if (rate := stated_rate(table)) is None:
        raise InputError(f"{source.path} lacks its '%Sample Rate = …' line. Add --rate HZ.")
    opening = np.full((len(table.opening), len(table.names)), np.nan)
    plain = [n for n in table.numeric if not cells.is_time(table.opening[0][1][n])]
    opening[:, plain] = table.numbers(table.opening, plain)
    stamp = table.column("timestamp")
    if not any(table.names) and unix_unit(opening[0, plain[-1]]):
        stamp = plain.pop()
    count = _inputs(table, len(plain) - 1)

    by_name = {name.lower(): n for n, name in enumerate(table.names)}
    places = [by_name.get(f"exg channel {number}", number + 1) for number in range(count)]
    labels = rename(source, [f"EXG{number}" for number in range(count)])
    described = [{"label": label, "unit": "uV"} for label in labels]
    inputs = source.layout(["openbci"])[0].read(source.path.name, described)
    others, held = _others(table, opening, [n for n in plain if n not in (0, stamp, *places)])
    markers = {n: channel for n, channel in others.items() if channel.kind == "trigger"}
    signals = dict(zip(places, inputs, strict=True)) | {
        n: c for n, c in others.items() if n not in markers
    }
    source.simulated = "synthetic" in table.title.lower()
    counter = _counter(opening[:, 0], count, stamp is not None)
    counter = None if by_name.get("sample index") else counter  # its columns were reordered
    return read_signals(table, Plan(signals, markers, stamp, rate=rate, counter=counter, held=held))


def _inputs(table: Table, most: int) -> int:
    """Before version 4, only the number of columns shows how many channels there are."""
    stated = re.search(r"number of channels\W+(\d{1,3})", table.title, re.IGNORECASE)
    named = sum(name.lower().startswith("exg") for name in table.names)
    count = int(stated[1]) if stated else named or next((n for n in _INPUTS if n <= most), most)
    if not 0 < count <= most:
        raise table.source.damaged(f"it has no samples of its {count} channels")
    return count


def _counter(counts: Floats, inputs: int, has_stamps: bool) -> Counter | None:
    """A Daisy's steps by 2. A Ganglion's numbers packets of two samples, since version 5."""
    steps = np.nan_to_num(np.diff(counts)).astype(np.int64) % 256
    if inputs == 4:
        is_packets = has_stamps and 0.3 < np.mean(steps == 0) < 0.7 if len(steps) else False
        return BOARDS["ganglion(-native)?"].counters[0] if is_packets else None
    usual = int(np.bincount(steps, minlength=1).argmax())
    return Counter(256, usual) if usual in (1, 2) else None


def _others(
    table: Table, opening: Floats, columns: list[int]
) -> tuple[dict[int, Channel], tuple[int, ...]]:
    """The channels after the inputs, and the accelerometer's columns.

    The same six bytes fill the columns of the accelerometer, the pins and the analog inputs, so
    only one of these groups means anything.
    """
    names = {n: table.names[n].lower() for n in columns}
    accel = sorted((n for n in columns if "accel" in names[n]), key=lambda n: names[n])
    if len(accel) == 1 or not any(names.values()):  # the three follow the inputs
        accel = columns[:3]
    pins, analog = ([n for n in columns if word in names[n]] for word in ("digital", "analog"))
    # Version 5 has its markers after the time stamp, and at first called that column "Other".
    last = [n for n in columns if table.names[n - 1].lower() == "timestamp" and names[n] == "other"]
    markers = [n for n in columns if names[n].startswith("marker")] or last
    found = {n: Channel("Marker", "trigger") for n in markers}
    if len(accel) == 3 and 0 < np.abs(np.nan_to_num(opening[:, accel])).max() <= _MOST_G:
        axes = read_channels([{"label": f"accel_{axis}", "unit": "g"} for axis in "xyz"])
        return found | dict(zip(accel, axes, strict=True)), tuple(accel)
    if not any(names.values()):  # before version 5, pins and analog inputs take their place
        analog = columns
    if np.isin(opening[:, pins], (0, 1)).all():
        for n in pins:
            pin = re.search(r"\((\w+)\)", names[n])
            found[n] = Channel(pin[1].upper() if pin else names[n], "trigger", style="pin")
    if opening[:, analog].any():
        found |= {n: Channel(f"Analog{place}", "aux") for place, n in enumerate(analog)}
    return found, ()
