"""Works out what each column of a table of samples holds."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hybridctl.devices.base.descriptions import Channel, read_channels
from hybridctl.devices.base.optodes import Fields
from hybridctl.devices.timing.counters import Counter
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.channels import rename
from hybridctl.sessions.formats.importers.tables import cells, headings
from hybridctl.sessions.formats.importers.tables.stamps import unix_unit
from hybridctl.sessions.formats.importers.tables.table import Table

_MUSE = {"tp9", "af7", "af8", "tp10"}  # muse-lsl writes microvolts, and does not say so
_GENERIC_NAME = re.compile(r"((ch|chan|channel|eeg|exg|col|column)[ _-]?\d*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Plan:
    """What each column is taken for, by its place."""

    signals: dict[int, Channel]
    markers: dict[int, Channel]
    time: int | None = None
    second: float | None = None  # the unit of the time, if the table states it
    filled: int | None = None  # our export's column that is 1 in rows that were not measured
    rate: float | None = None  # a board's, whose times are only those of arrival
    counter: Counter | None = None  # how the first column counts that board's samples
    held: tuple[int, ...] = ()  # read on some samples only, with zeros between


def plan_columns(table: Table, known: dict[str, Fields]) -> Plan:
    """`known` is what another file says of the channels, by their lower-case headings."""
    source = table.source
    names, units = map(list, zip(*map(headings.name_and_unit, table.names), strict=True))
    units = [own or under for own, under in zip(units, table.units, strict=True)]
    time = _time_column(table, names)
    lowered = [name.lower() for name in names]
    filled = len(names) - 1 if (lowered[0], lowered[-1]) == ("time", "bad") else None
    counters = headings.find(names, headings.SAMPLE) + ([0] if any(names) and not names[0] else [])
    places = [
        n
        for n in range(len(names))
        if n not in (time, filled, *counters) and (names[n] or n in table.numeric)
    ]
    generic = [n for n in places if _GENERIC_NAME.fullmatch(names[n])]
    for n, name in zip(generic, rename(source, [names[n] for n in generic]), strict=True):
        names[n] = name

    described = [
        {"label": names[n], "unit": units[n]} | known.get(table.names[n].lower(), {})
        for n in places
    ]
    usual = "uV" if _MUSE.issubset(lowered) else "V" if filled else ""
    given, plain = source.choices.unit or usual, read_channels(described)
    has_eeg = any(channel.kind == "eeg" for channel in plain)
    for n, fields, channel in zip(places, described, plain, strict=True):
        # Microvolts make EEG of a column that has no telling name, unless others have one.
        may_be_eeg = read_channels([fields | {"unit": given}])[0].kind == "eeg"
        if not fields["unit"] and (
            channel.takes(given) or (may_be_eeg and (n in generic or not has_eeg))
        ):
            fields["unit"] = given
    channels = source.layout([source.path.stem])[0].read(source.path.name, described)
    plan = Plan({}, {}, time, filled=filled)
    for n, channel in zip(places, channels, strict=True):
        labels = headings.LABELS[: 3 if n in table.numeric else None]
        if channel.kind == "trigger" or headings.find([names[n]], "|".join(labels)):
            plan.markers[n] = channel
        elif n in table.numeric or table.is_sparse(n):
            plan.signals[n] = channel
        else:
            source.note(f"Its column '{names[n]}' holds no numbers, and is left out.")
    if (
        plan.signals
        and all(channel.kind == "aux" for channel in plan.signals.values())
        and not known
    ):
        source.note(
            "It does not say what its channels are, so they were kept as auxiliary data. If they "
            "are EEG, add their unit, as --unit uV, and name any unnamed ones with --channels."
        )
    if time is None:
        return plan
    is_clock = cells.is_time(table.opening[0][1][time])
    return replace(
        plan, second=1.0 if is_clock else headings.seconds_in(units[time] or names[time])
    )


def _time_column(table: Table, names: list[str]) -> int | None:
    if named := [n for n in headings.find(names, headings.TIME) if n in table.numeric]:
        return named[0]
    if (named := headings.find(names, headings.TIME)) and not table.source.choices.rate:
        line, row = table.opening[0]
        raise InputError(
            f"{table.source.path}, line {line}: '{row[named[0]][:40]}' is not a time that can be "
            "read. Write seconds, or a date as 2021-03-02 14:05:09.250, or add --rate HZ."
        )
    values = table.numbers(table.opening, table.numeric)
    for column, stamps in zip(table.numeric, values.T, strict=True):
        steps = np.diff(stamps)
        if len(steps) > 1 and (steps >= 0).all() and steps.any():
            is_even = not any(names) and column == 0 and np.ptp(steps) <= np.median(steps) * 1.01
            if is_even or cells.is_time(table.opening[0][1][column]) or unix_unit(stamps[0]):
                return column
    return None
