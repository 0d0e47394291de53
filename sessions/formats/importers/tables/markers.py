"""Markers in tables: a table with a row for each, or a column beside the samples."""

from dataclasses import replace
from typing import cast, get_args

import numpy as np

from hybridctl.devices.base.descriptions import Channel, read_channels
from hybridctl.devices.base.events import Event, EventKind
from hybridctl.devices.base.triggers import code_text
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.channels import trigger_events
from hybridctl.sessions.formats.importers.pieces import LazyRows, even_times
from hybridctl.sessions.formats.importers.tables import cells, headings
from hybridctl.sessions.formats.importers.tables.stamps import unix_unit
from hybridctl.sessions.formats.importers.tables.table import Table
from hybridctl.sessions.formats.importers.tables.text import plain_text

MOST_MARKERS = 200_000

_END = r"end|stop|offset|(end|stop)[ _]?time"
_ONSET = rf"{headings.TIME}|start|begin"
_SIGNAL_KINDS = ("eeg", "ecg", "emg", "eog", "nirs", "od", "hb", "accel")


def label_of(cell: str, decimal: str) -> str:
    """A code has one spelling: 1.0 and 1,00 are 1."""
    text = plain_text(cell)
    if cells.is_number(text) and not text.isdecimal():
        try:
            return code_text(cells.read_number(text, decimal))
        except ValueError:
            return text
    return "" if text.lower() in ("nan", "n/a") else text


def holds_only_markers(table: Table) -> bool:
    names = [headings.name_and_unit(name)[0] for name in table.names]
    if not any(names):
        texts = [n for n in range(len(names)) if n not in table.numeric]
        is_filled = all(row[n] for _, row in table.opening for n in texts)
        return len(names) <= 3 and len(texts) == 1 and is_filled
    numbers = [{"label": names[n]} for n in table.numeric]
    if any(channel.kind in _SIGNAL_KINDS for channel in read_channels(numbers)):
        return False
    if headings.find(names, f"onsets?|{headings.DURATION}"):
        return True
    label = _label_column(names)
    if label is None or not headings.find(names, f"{_ONSET}|{headings.SAMPLE}"):
        return False
    labels = [label_of(row[label], table.decimals[label]) for _, row in table.opening]
    if any(cells.is_number(text) and not text.lstrip("-").isdecimal() for text in labels):
        return False  # measured values
    known = {label, *headings.find(names, f"{_ONSET}|{_END}|{headings.SAMPLE}|")}
    is_new = np.mean(np.array(labels[1:]) != np.array(labels[:-1])) if len(labels) > 1 else 1.0
    return known.issuperset(table.numeric) or (all(labels) and is_new > 0.25)


def read_markers(table: Table) -> list[Event]:
    """Onsets are in seconds if `source.onset_unit` says so."""
    source = table.source
    names, units = map(list, zip(*map(headings.name_and_unit, table.names), strict=True))
    if not any(names):
        names = _unnamed_headings(table)
    onsets = headings.find(names, "onsets?") or headings.find(names, _ONSET)
    if not (onsets or (onsets := headings.find(names, headings.SAMPLE))):
        raise InputError(f"{source.path} has no column of times. Name that column 'onset'.")
    onset, label = onsets[0], _label_column(names)
    lasting = (headings.find(names, headings.DURATION) + headings.find(names, _END))[:1]
    spare = headings.find(names, "value")[:1]
    kind, flags = table.column("kind"), table.column("flags")
    first = table.numbers(table.opening[:1], [onset])[0, 0]
    stated = headings.seconds_in(units[onset] or table.units[onset] or names[onset])
    stated = stated or (1.0 if cells.is_time(table.opening[0][1][onset]) else unix_unit(first))
    if headings.find([names[onset]], headings.SAMPLE) or units[onset].lower().startswith("sample"):
        source.onset_unit = "samples"
    elif not stated:
        source.onset_unit = "unstated"
    second = stated or 1.0
    lasting_s = (lasting and headings.seconds_in(units[lasting[0]])) or second

    events = []
    for piece in table.pieces():
        for (_, row), times in zip(piece, table.numbers(piece, [onset, *lasting]), strict=True):
            texts = (label_of(row[n], table.decimals[n]) for n in [label, *spare] if n is not None)
            event = Event(times[0] * second, 0.0, next(filter(None, texts), ""), "trial")
            if lasting:
                is_end = headings.find([names[lasting[0]]], _END)
                event = replace(
                    event, duration=times[1] * lasting_s - ((is_end and event.onset) or 0)
                )
            if kind is not None and row[kind].lower() in get_args(EventKind):
                event = replace(event, kind=cast(EventKind, row[kind].lower()))
            if flags is not None and not cells.is_missing(row[flags]):
                event = replace(event, flags=tuple(row[flags].split(",")))
            events.append(replace(event, onset=float(event.onset), duration=float(event.duration)))
        if len(events) > MOST_MARKERS:
            raise InputError(
                f"{source.path} has over {MOST_MARKERS:,} markers. Keep only the rows that are one."
            )
    if 2 * sum(event.label in ("", "0") for event in events) > len(events) and label is not None:
        return [event for event in events if event.label not in ("", "0")]  # a row for each sample
    return [replace(event, label=event.label or "marker") for event in events]


def _label_column(names: list[str]) -> int | None:
    return next((n for pattern in headings.LABELS for n in headings.find(names, pattern)), None)


def _unnamed_headings(table: Table) -> list[str]:
    names = ["label"] * len(table.names)
    times = table.numbers(table.opening, table.numeric)
    is_end = (times[:, -1] >= times[:, 0]).all() and (np.diff(times[:, -1]) > 0).all()
    for column, name in zip(
        table.numeric, ["onset", "end" if is_end else "duration"], strict=False
    ):
        names[column] = name
    return names


class MarkerColumn:
    """Keeps the rows at which a column changes. It holds codes, or labels."""

    def __init__(self, channel: Channel, decimal: str) -> None:
        self.channel, self._decimal = channel, decimal
        self._rows, self._labels = [0], [""]
        self._count, self._last = 0, ""

    def feed(self, column: list[str]) -> None:
        for row, cell in enumerate(column, self._count):
            if cell != self._last and len(self._rows) <= 2 * MOST_MARKERS:
                self._last = cell
                if (label := label_of(cell, self._decimal)) != self._labels[-1]:
                    self._rows.append(row)
                    self._labels.append(label)
        self._count += len(column)

    def events(self, rate: float) -> list[Event] | None:
        """Their times are row / rate. None if it changes too often to hold markers."""
        if len(self._rows) > min(2 * MOST_MARKERS, max(50, self._count / 2)):
            return None
        if all(not label or cells.is_number(label) for label in self._labels):
            codes = np.array([float(label.replace(",", ".") or 0) for label in self._labels])
            held = LazyRows(
                self._count,
                lambda a, b: codes[np.searchsorted(self._rows, np.arange(a, b), "right") - 1],
            )
            return trigger_events(self.channel, held, even_times(self._count, rate))
        lengths = np.diff([*self._rows, self._count]).tolist()
        return [
            Event(row / rate, length / rate if length > 1 else 0.0, label, "trial")
            for row, length, label in zip(self._rows, lengths, self._labels, strict=True)
            if label not in ("", "0")
        ]
