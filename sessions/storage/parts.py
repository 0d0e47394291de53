"""Reads a session's small parts. Each raises one of `UNREADABLE` if its part is damaged."""

from typing import Any

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.sessions.storage.checksums import as_text, check_attributes, read_text
from hybridctl.sessions.storage.layout import Header


def read_header(file: h5py.File) -> Header:
    check_attributes(file)
    subject, start_utc, recording_id = (
        as_text(file.attrs.get(key, "")) for key in ("subject", "start_utc", "recording_id")
    )
    return Header(subject, start_utc, bool(file.attrs.get("simulated", False)), recording_id)


def read_events(table: h5py.Group | h5py.Dataset) -> list[Event]:
    """From a group of columns, or from one dataset with named fields."""
    onsets, durations = table["onset"][:].tolist(), table["duration"][:].tolist()

    def texts(name: str, default: str) -> list[Any]:
        if isinstance(table, h5py.Group):
            return read_text(table[name]) if name in table else [default] * len(onsets)
        present = name in table.dtype.names
        return [as_text(text) for text in table[name]] if present else [default] * len(onsets)

    flags = [tuple(filter(None, text.split(","))) for text in texts("flags", "")]
    columns = onsets, durations, texts("label", ""), texts("kind", "trial"), flags
    return [Event(*fields) for fields in zip(*columns, strict=True)]


def read_stream_info(name: str, group: h5py.Group) -> StreamInfo:
    check_attributes(group)
    attrs = group.attrs

    def texts(key: str) -> tuple[str, ...]:
        return tuple(as_text(text) for text in attrs.get(key, ()))

    def numbers(key: str) -> tuple[float, ...]:
        return tuple(np.ravel(attrs.get(key, ())).astype(float).tolist())

    if not 0 < (rate := float(attrs["rate"])) < np.inf:
        raise ValueError(f"'{name}' has a rate of {rate}")
    places = (tuple(place) for place in np.asarray(attrs.get("optode_positions", ())).tolist())
    return StreamInfo(
        name=name,
        kind=as_text(attrs["kind"]),
        device=int(attrs.get("device", 0)),
        rate=rate,
        channels=texts("channels"),
        unit=as_text(attrs["unit"]),
        scale=numbers("scale"),
        dtype=group["data"].dtype.name,
        channel_kinds=texts("channel_kinds"),
        full_scale=numbers("full_scale"),
        distances_mm=numbers("distances_mm"),
        optodes=dict(zip(texts("optodes"), places, strict=True)),
        optode_frame=as_text(attrs.get("optode_frame", "template")),
        has_counter=bool(attrs.get("has_counter", True)),
    )
