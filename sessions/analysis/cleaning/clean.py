"""Writes a cleaned copy of a session, with a record of what was removed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from hybridctl.devices.base.streams import StreamData
from hybridctl.processing.arrays import Floats
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.processing.version import __version__
from hybridctl.sessions.analysis.cleaning.eyes import EyeMovement, find_eye_movement
from hybridctl.sessions.analysis.cleaning.optical import accelerometer_for, artefact_in, as_density
from hybridctl.sessions.common.outputs import check_output
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.session import (
    Session,
    Stream,
    open_session,
    session_contents,
    stream_data,
)
from hybridctl.sessions.storage.writer import write_session

METHODS = ("regression", "blissa2rd", "tddr", "wavelet")


class Removed(TypedDict):
    stream: str
    name: str
    method: str  # one of `METHODS`, or "eyes"
    removed_rms: float  # 0 where the channel was left alone
    unit: str  # "OD" for light
    removed_percent: float  # of the channel's standard deviation before cleaning


class Cleaning(TypedDict):
    """The session's metadata["cleaning"], and the content of `clean --json`."""

    source: str
    software: str
    method: str | None  # as used on fNIRS
    notes: list[str]
    channels: list[Removed]
    earlier: "Cleaning | None"  # where the source was itself a cleaned session


def clean_session(
    source: Path, output: Path, method: str = "regression", overwrite: bool = False
) -> Cleaning:
    if method not in METHODS:
        raise InputError(
            f"There is no cleaning method '{method}'.{did_you_mean(method, METHODS)} "
            f"The methods are {', '.join(METHODS)}."
        )
    with open_session(source) as session:
        if output.exists() and output.samefile(source):
            raise InputError("clean never changes the original. Give -o another name.")
        check_output(output, overwrite, for_session=True)
        record = Cleaning(
            source=source.name,
            software=__version__,
            method=None,
            notes=[],
            channels=[],
            earlier=session.metadata.get("cleaning"),
        )
        if record["earlier"]:
            record["notes"].append("This session had been cleaned before.")
        changed = _clean_optical(session, method, record) | _clean_eeg(session, record)
        if not record["channels"]:
            raise InputError(
                f"{source} has nothing to clean: that needs fNIRS, or EEG with an EOG or frontal "
                "channel (Fp1, Fp2, Fpz, AF7, AF8, or F7 with F8). Use the session as it is."
            )
        record["notes"] += _notes_on_excess(record["channels"])
        contents = session_contents(session)
        contents.streams = [changed.get(each.info.name, each) for each in contents.streams]
        contents.metadata["cleaning"] = record
        write_session(output, contents, overwrite)
    return record


def _notes_on_excess(channels: list[Removed]) -> list[str]:
    """A correction that varies more than its channel did has brought in something of its own."""
    excessive = [channel for channel in channels if round(channel["removed_percent"]) > 100]
    if not excessive:
        return []
    note = (
        f"Over 100 % was removed from {counted(len(excessive), 'channel')}: the correction varies "
        "more than the channel did, so it has also added something."
    )
    if any(channel["method"] == "tddr" for channel in excessive):
        note += " TDDR adds slow drift, which a high-pass filter takes out."
    return [f"{note} Compare the two sessions with `hybridctl report`."]


def _clean_optical(session: Session, method: str, record: Cleaning) -> dict[str, StreamData]:
    changed = {}
    for stream in (stream for kind in OPTICAL_KINDS for stream in streams_of(session, kind)):
        accel = accelerometer_for(session, stream)
        if accel is None and method == "blissa2rd":
            raise InputError(
                f"blissa2rd needs an accelerometer, and {session.path} has none. "
                "Use --method tddr or --method wavelet."
            )
        if accel is None and method == "regression":
            method = "tddr"
            record["notes"].append("There is no accelerometer, so TDDR was used.")
        if accel and accel.device != stream.device and method in ("regression", "blissa2rd"):
            record["notes"].append(f"{stream.name} has no accelerometer; {accel.name} stood in.")
        record["method"] = method
        artefact = artefact_in(stream, method, accel)
        unit = stream.unit if stream.kind == "hb" else "OD"
        for name, found, density in zip(
            stream.channels, artefact.T, as_density(stream).T, strict=True
        ):
            known = ~np.isnan(density)
            sizes = (found[known].std(), density[known].std()) if known.any() else (0.0, 0.0)
            record["channels"].append(_removed(stream, name, method, unit, *sizes))
        if artefact.any():
            stored = stream_data(stream)
            if stream.kind == "nirs":
                data = stored.data[:] * np.exp(artefact)
            else:
                data = stored.data[:] - _in_codes(artefact, stored)
            changed[stream.name] = _with_data(stored, data)
    return changed


def _clean_eeg(session: Session, record: Cleaning) -> dict[str, StreamData]:
    streams = streams_of(session, "eeg")
    if (eyes := find_eye_movement(session)) is None:
        if streams:
            record["notes"].append("The EEG is unchanged: no frontal or EOG channel can clean it.")
        return {}
    record["notes"].append(
        f"Eye movement was taken from {', '.join(eyes.references)}, which stay as recorded."
    )
    changed, first = {}, 0
    for stream in streams:
        channels = slice(first, first := first + len(stream.channels))
        sizes = zip(stream.channels, eyes.removed[channels], eyes.before[channels], strict=True)
        record["channels"] += [
            _removed(stream, name, "eyes", stream.unit, *size) for name, *size in sizes
        ]
        stored = stream_data(stream)
        changed[stream.name] = _with_data(stored, _WithoutEyes(stored, eyes, channels))
    return changed


@dataclass(frozen=True)
class _WithoutEyes:
    """Cleans rows as the writer asks for them, so that hours of EEG need little memory."""

    stored: StreamData
    eyes: EyeMovement
    channels: slice

    def __len__(self) -> int:
        return len(self.stored.time)

    def __getitem__(self, rows: slice) -> Floats:
        artefact = self.eyes.artefact(self.stored.time[rows], self.channels)
        return np.asarray(self.stored.data[rows] - _in_codes(artefact, self.stored))


def _in_codes(values: Floats, stored: StreamData) -> Floats:
    return np.asarray(values / [scale or np.inf for scale in stored.info.scale])


def _with_data(stored: StreamData, data: Any) -> StreamData:
    """The scale is kept, so a channel that was left alone keeps its exact values."""
    return replace(stored, info=replace(stored.info, dtype="float64"), data=data)


def _removed(
    stream: Stream, name: str, method: str, unit: str, removed: float, before: float
) -> Removed:
    varies = before > 1e-15  # a constant channel's spread is only rounding
    return Removed(
        stream=stream.name,
        name=name,
        method=method,
        removed_rms=float(removed) if varies else 0.0,
        unit=unit,
        removed_percent=float(100 * removed / before) if varies else 0.0,
    )
