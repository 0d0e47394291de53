"""Reads other makers' formats through MNE, and takes its values, events and positions."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hybridctl.devices.base.descriptions import POTENTIALS, Channel
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.optodes import Fields
from hybridctl.processing.arrays import Samples
from hybridctl.processing.errors import HybridctlError, InputError, missing_extra
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.formats.head_points import LPA, NASION, RPA, Point
from hybridctl.sessions.formats.importers.channels import (
    Column,
    gather,
    rename,
    retyped,
    trigger_events,
)
from hybridctl.sessions.formats.importers.matlab import check_sizes
from hybridctl.sessions.formats.importers.mne_formats import MneFormat
from hybridctl.sessions.formats.importers.pieces import LazyRows, columns_of, even_times
from hybridctl.sessions.formats.importers.privacy import subject_from
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.storage.layout import Contents

# By MNE's type. It calls a channel EEG if the file says nothing, so then the label decides.
_TYPES = {
    **{kind: kind for kind in ("ecg", "emg", "eog", "hbo", "hbr")},
    **dict.fromkeys(("eeg", "seeg", "ecog", "dbs"), ""),
    "stim": "trigger",
    "fnirs_od": "od",
}
_UNITS = {107: "V", 6: "M", 112: "T", 201: "T/m", 110: "S", 114: "°C"}  # by FIFF's number
_FIDUCIALS = {1: LPA, 2: NASION, 3: RPA}
_CARDINAL_POINT = 1
_CODES = ("STI101", "STI 014", "Mark")  # MNE's own two names for that channel, and Hitachi's
_BREAKS = ("new segment", "boundary")  # BrainVision's and EEGLAB's words for a cut in the data
_NO_DATE = datetime(2000, 1, 1, tzinfo=UTC)  # MNE's stand-in for a date that it could not read
_MOST_NOTES = 5


def read_with_mne(source: SourceFile, form: MneFormat) -> Contents:
    try:
        import mne
    except ImportError as error:
        purpose = f"{source.path} is in the {form.name} format. Reading it"
        raise missing_extra(purpose, "mne", "mne pymatreader") from error
    if form.name == "EEGLAB":
        check_sizes(replace(source, path=form.path))
    with _through_mne(mne, source, form):
        raw = getattr(mne.io, f"read_raw_{form.reader}")(form.path, **form.options)
        if not isinstance(raw, mne.io.BaseRaw):
            raise ValueError("it is cut into epochs")

    def read(start: int, stop: int) -> Samples:
        with _through_mne(mne, source, form):
            return np.asarray(raw.get_data(start=start, stop=stop).T)

    rate, count = float(raw.info["sfreq"]), int(raw.n_times)
    time, channels = even_times(count, rate), _channels(source, raw, form)
    events, columns = _annotations(raw), []
    annotated = {round(event.onset * rate) for event in events}
    for channel, values in zip(channels, columns_of(LazyRows(count, read)), strict=True):
        found = trigger_events(channel, values, time) if channel.kind == "trigger" else None
        if found is None:
            columns.append(Column(channel, values))
        elif found and all(round(event.onset * rate) in annotated for event in found):
            source.note(f"Its channel {channel.name} repeats its markers, which were kept once.")
        else:
            events += found
    _keep_details(source, raw, channels)
    streams = gather(source, columns, time, rate)
    return Contents(source.header(_subject(source, raw, form), _start(raw, form)), streams, events)


@contextmanager
def _through_mne(mne: Any, source: SourceFile, form: MneFormat) -> Iterator[None]:
    """Its warnings become notes, and its errors say which format it took the file for."""
    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            mne.use_log_level("warning"),
            redirect_stdout(io.StringIO()),  # the libraries under it print
        ):
            warnings.simplefilter("always")
            mne.utils.logger.addFilter(_never)
            try:
                yield
            finally:
                mne.utils.logger.removeFilter(_never)
    except (HybridctlError, MemoryError):
        raise
    except Exception as error:
        said = " ".join(str(error).split())[:300].rstrip(".") or "it is not as MNE expects"
        if isinstance(error, ImportError) or "pip install" in said:
            raise HybridctlError(
                f"MNE needs another package to read {form.name} files such as {source.path}: "
                f"{said}. Install it, and import the file again."
            ) from error
        raise InputError(
            f"MNE cannot read {source.path} as {form.name}: {said}. {form.advice}Check that it is "
            "a continuous recording, and that all of its files are together under their original "
            "names. If so, export it as EDF or BrainVision from the program that wrote it."
        ) from error
    texts = [" ".join(str(w.message).split()) for w in caught if w.category is RuntimeWarning]
    for text in [text for text in texts if "naming conventions" not in text][:_MOST_NOTES]:
        source.note(f"MNE says: {text[:300]}")


def _never(_: object) -> bool:
    return False


def _channels(source: SourceFile, raw: Any, form: MneFormat) -> list[Channel]:
    described: list[Fields] = []
    for own, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        fields = {"label": own["ch_name"], "unit": _UNITS.get(int(own["unit"]), "")}
        fields["type"] = _TYPES.get(kind, "aux")
        if kind == "fnirs_cw_amplitude" and own["ch_name"][-1].isdecimal():  # its wavelength
            fields["type"] = ""
        if not form.has_volts:
            fields["unit"] = ""
        if kind.startswith(("fnirs", "hb")) and np.any(own["loc"][3:9]):
            keys = [f"loc/e{end}{axis}" for end in "xy" for axis in "xyz"]
            fields |= dict(zip(keys, map(repr, own["loc"][3:9].tolist()), strict=True))
        described.append(fields)
    numbered = [f for f in described if f["label"].upper().removeprefix("EEG").strip().isdecimal()]
    for fields, label in zip(numbered, rename(source, [f["label"] for f in numbered]), strict=True):
        fields["label"] = label
    channels = source.layout([source.path.stem])[0].read(source.path.name, described)
    return [retyped(source, channel) for channel in _with_one_trigger(channels, raw, form)]


def _with_one_trigger(channels: list[Channel], raw: Any, form: MneFormat) -> list[Channel]:
    """Beside a channel of codes, MNE's other "stim" channels are its single wires, or flags."""
    main = next((raw.ch_names.index(name) for name in _CODES if name in raw.ch_names), None)
    channels = list(channels)
    for place, channel in enumerate(channels):
        if channel.kind == "trigger" and main not in (None, place):
            channels[place] = Channel(channel.name, "aux")
        elif channel.kind == "trigger" and form.has_pins:
            channels[place] = replace(channel, style="pin")
    return channels


def _annotations(raw: Any) -> list[Event]:
    """MNE counts their onsets from the start of the measurement, and not from the first sample."""
    return [
        Event(
            float(entry["onset"] - raw.first_time),
            float(entry["duration"]),
            str(entry["description"]),
            "system" if entry["description"].lower().startswith(_BREAKS) else "trial",
        )
        for entry in raw.annotations
    ]


def _keep_details(source: SourceFile, raw: Any, channels: list[Channel]) -> None:
    points = source.points
    for channel, own in zip(channels, raw.info["chs"], strict=True):
        if channel.kind in POTENTIALS and (place := _point(own["loc"])):
            points.electrodes[channel.name] = place
        if own["ch_name"] in raw.info["bads"]:
            source.bad_channels.append(channel.name)
    fiducials = {
        _FIDUCIALS[int(point["ident"])]: place
        for point in raw.info["dig"] or ()
        if point["kind"] == _CARDINAL_POINT and int(point["ident"]) in _FIDUCIALS
        if (place := _point(point["r"]))
    }
    if points.electrodes:
        points.fiducials |= fiducials
    if any(channel.kind in OPTICAL_KINDS and channel.optodes for channel in channels):
        points.landmarks |= fiducials
    if raw.info["line_freq"]:
        source.facts["mains_hz"] = float(raw.info["line_freq"])


def _point(place: Samples) -> Point | None:
    x, y, z = place[:3].tolist()
    return (x, y, z) if 0 < math.hypot(x, y, z) < math.inf else None


def _subject(source: SourceFile, raw: Any, form: MneFormat) -> str:
    """MNE makes a NIRx recording's ID out of the person's name."""
    code = str((raw.info["subject_info"] or {}).get("his_id") or "")
    return subject_from(source, code, is_code=form.name == "FIF")


def _start(raw: Any, form: MneFormat) -> datetime | None:
    start: datetime | None = raw.info["meas_date"]
    if start is None or start == _NO_DATE:
        return None
    start = datetime.fromtimestamp(start.timestamp() + raw.first_time, UTC)
    if form.clock == "utc":
        return start
    return (start if form.clock == "lab" else start.astimezone()).replace(tzinfo=None)
