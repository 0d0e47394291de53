"""Reads a table with a row for each sample, by a plan of its columns."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Floats, Ints
from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.formats.importers.channels import Column, gather
from hybridctl.sessions.formats.importers.pieces import Spool, columns_of, even_times, mapped, moved
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.tables import cells
from hybridctl.sessions.formats.importers.tables.columns import Plan
from hybridctl.sessions.formats.importers.tables.counting import counted_times
from hybridctl.sessions.formats.importers.tables.markers import MarkerColumn
from hybridctl.sessions.formats.importers.tables.stamps import Timing, read_stamps, unix_unit
from hybridctl.sessions.formats.importers.tables.table import Table
from hybridctl.sessions.storage.layout import Contents

_RATE_IN_TITLE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate)\W*(?:hz\W*)?([1-9]\d{0,5}(?:[.,]\d+)?)", re.I
)
_SLOWEST_EEG_HZ, _SLOWEST_OTHER_HZ = 32.0, 0.5


def stated_rate(table: Table) -> float | None:
    """By --rate, or in a line above the header."""
    found = _RATE_IN_TITLE.search(table.title)
    return table.source.choices.rate or (float(found[1].replace(",", ".")) if found else None)


def read_signals(table: Table, plan: Plan) -> Contents:
    source = table.source
    if not plan.signals:
        raise InputError(f"{source.path} has no column of samples. Check the name.")
    if plan.time is None and not stated_rate(table):
        raise InputError(
            f"{source.path} has no column of times. Give its sampling rate with --rate HZ, or "
            "name that column 'time'."
        )
    markers = {n: MarkerColumn(channel, table.decimals[n]) for n, channel in plan.markers.items()}
    values, absent = _read_values(table, plan, markers)
    timing, start = _timing(table, plan, values), None
    if plan.time is not None and unix_unit(timing.zero) == 1:
        time, start = timing.time, datetime.fromtimestamp(timing.zero, UTC)
        if cells.is_zoneless_date(table.opening[0][1][plan.time]):
            start = start.replace(tzinfo=None)
    else:
        time = moved(timing.time, timing.zero)
    columns = [Column(channel, values[n]) for n, channel in plan.signals.items()]
    events = [
        e for own in markers.values() for e in _events(source, own, absent, time, timing.rate)
    ]
    streams = gather(source, columns, time, timing.rate, has_counter=plan.counter is not None)
    source.has_users_rate = True
    return Contents(source.header("", start), streams, events)


def _read_values(
    table: Table, plan: Plan, markers: dict[int, MarkerColumn]
) -> tuple[dict[int, Rows], Ints]:
    """The columns of numbers by their places, and the numbers of the rows that hold no sample."""
    wanted = [*plan.signals, *([] if plan.time is None else [plan.time]), *[0] * bool(plan.counter)]
    spool, absent, count = Spool(table.source.choices.scratch, len(wanted)), [], 0
    blanks = 0
    held = [wanted.index(column) for column in plan.held]
    last: Floats = np.zeros((1, len(held)))
    for piece in table.pieces(max((n + 1 for n in wanted if n in table.numeric), default=0)):
        values = table.numbers(piece, wanted)
        if held:
            values[:, held] = _hold_readings(np.vstack([last, values[:, held]]))[1:]
            last = values[-1:, held]
        empty = np.isnan(values[:, : len(plan.signals)]).all(axis=1) & (plan.time is not None)
        if plan.filled is not None:
            empty |= table.numbers(piece, [plan.filled])[:, 0] == 1
        spool.append(values[~empty])
        blanks += int(np.isnan(values[~empty, : len(plan.signals)]).sum())
        absent.append(count + np.flatnonzero(empty))
        count += len(piece)
        for column, reader in markers.items():
            reader.feed([row[column] for _, row in piece])
    if blanks:
        table.source.note(f"It has {counted(blanks, 'cell')} with no value. Such cells stay empty.")
    if len(spool) < 2:
        raise InputError(f"{table.source.path} has fewer than two samples. Check the name.")
    return dict(zip(wanted, columns_of(spool.rows()), strict=True)), np.concatenate(absent)


def _hold_readings(values: Floats) -> Floats:
    read = values.any(axis=1)
    return values[np.maximum.accumulate(np.where(read, np.arange(len(values)), read.argmax()))]


def _timing(table: Table, plan: Plan, values: dict[int, Rows]) -> Timing:
    source, count = table.source, len(next(iter(values.values())))
    stamps = None if plan.time is None else values[plan.time]
    if plan.rate:
        rate = source.choices.rate or plan.rate
        second = (stamps is not None and unix_unit(stamps[0])) or 0.0
        zero = float(stamps[0]) * second if stamps is not None and second else 0.0
        if plan.counter is None:
            return Timing(even_times(count, rate), rate, zero)
        arrivals = None
        # A spreadsheet may have rounded them all to 1.6E+12.
        if stamps is not None and second and stamps[count - 1] > stamps[0]:
            arrivals = mapped(stamps, lambda piece: piece * second - zero)
        return Timing(counted_times(source, plan.counter, values[0], arrivals, rate), rate, zero)
    if plan.time is not None and stamps is not None:
        is_slow = {c.kind for c in plan.signals.values()} <= {"aux", "accel", *OPTICAL_KINDS}
        slowest_hz = _SLOWEST_OTHER_HZ if is_slow else _SLOWEST_EEG_HZ
        name = table.names[plan.time] or str(plan.time + 1)
        if timing := read_stamps(source, name, stamps, plan.second, slowest_hz):
            return timing
    stated = stated_rate(table)
    assert stated
    return Timing(even_times(count, stated), stated, 0.0)


def _events(
    source: SourceFile, column: MarkerColumn, absent: Ints, time: Rows, rate: float
) -> list[Event]:
    """One in a row that holds no sample counts on from the last that does."""
    if (found := column.events(rate)) is None:
        source.note(
            f"Its column '{column.channel.name}' changes too often to hold markers, and is left "
            "out. If it is a signal, give it another name."
        )
    events = []
    for event in found or ():
        row = round(event.onset * rate)
        kept = max(0, row - int(np.searchsorted(absent, row, "right")))
        since = row - kept - int(np.searchsorted(absent - np.arange(len(absent)), kept, "right"))
        events.append(replace(event, onset=float(time[kept]) + since / rate))
    return events
