"""Events from marker streams and trigger channels. No I/O."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.lsl.header import LslHeader
from hybridctl.processing.arrays import Floats, Samples

_MAX_LABEL = 10_000
_SIGNAL_TYPES = ("eeg", "nirs", "fnirs", "ecg", "emg", "eog", "exg", "acc")


def is_marker_stream(header: LslHeader) -> bool:
    if header.dtype == "string":
        return True
    return not header.rate and not header.type.lower().startswith(_SIGNAL_TYPES)


def marker_events(header: LslHeader, rows: Iterable[Sequence[Any]], times: Floats) -> list[Event]:
    events = []
    for row, time in zip(rows, times.tolist(), strict=True):
        if header.type == "annotations" and header.dtype != "string":
            # MNE-LSL: a column for each label, holding the duration, or -1 if there is none.
            events += [
                Event(time, max(0.0, float(value)), channel.get("label", "annotation"))
                for channel, value in zip(header.channels, row, strict=True)
                if value and np.isfinite(value)
            ]
        elif label := " ".join(filter(None, map(_text, row)))[:_MAX_LABEL]:
            events.append(Event(time, 0.0, label))
    return events


def trigger_events(values: Samples, times: Floats, previous: Samples) -> list[Event]:
    """An event wherever a column of `values` (samples, columns) changes to a code other than 0."""
    changed = values != np.vstack([previous, values[:-1]])
    rows, columns = np.nonzero(changed & (values != 0) & np.isfinite(values))
    return [
        Event(float(times[row]), 0.0, _text(values[row, column]), "trigger")
        for row, column in zip(rows, columns, strict=True)
    ]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return value.replace("\0", "")
    return str(int(value)) if float(value).is_integer() else str(value)
