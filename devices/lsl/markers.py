"""Events from marker streams. No I/O."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.triggers import code_text
from hybridctl.devices.lsl.header import LslHeader
from hybridctl.processing.arrays import Floats

MARKER_TYPE = re.compile(r"marker|event|trig|stim|annotation", re.IGNORECASE)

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
        elif label := ", ".join(filter(None, map(_text, row)))[:_MAX_LABEL]:
            events.append(Event(time, 0.0, label))
    return events


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return value.replace("\0", "")
    return code_text(value)
