"""Reads session files."""

import json
import os
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData, StreamInfo
from hybridctl.processing.arrays import Bools, Floats, Ints, Samples
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX, journal_path
from hybridctl.sessions.common.signature import FORMAT
from hybridctl.sessions.common.wording import quoted
from hybridctl.sessions.storage.checksums import UNREADABLE, as_text, check_attributes, read_text
from hybridctl.sessions.storage.hdf5 import Damaged, open_hdf5
from hybridctl.sessions.storage.layout import FORMAT_VERSION, Contents, Header
from hybridctl.sessions.storage.parts import read_events, read_header, read_stream_info

_LOG_BYTES = 1 << 19


def salvage_advice(path: Path) -> str:
    return f"Open a good copy, or save all that is sound with `hybridctl recover {quoted(path)}`."


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except UNREADABLE as error:
        raise Damaged(
            f"Cannot read {path}: it is damaged or has been closed. {salvage_advice(path)}"
        ) from error


class _StoredRows:
    """A dataset whose damage is told of in our words, whoever reads it."""

    def __init__(self, dataset: h5py.Dataset, path: Path) -> None:
        self._dataset, self._path = dataset, path

    def __len__(self) -> int:
        return len(self._dataset)

    def __getitem__(self, rows: Any) -> Any:
        with _reading(self._path):
            return self._dataset[rows]


class Stream:
    """Channels that were sampled together. Samples are read when they are asked for."""

    def __init__(self, name: str, group: h5py.Group, path: Path) -> None:
        self._group, self._path = group, path
        self._info = info = read_stream_info(name, group)
        # HDF5 keeps a dataset's unpacked chunks only while it is open.
        self._samples = {"time": group["time"], "data": group["data"]}
        self._length = len(self._samples["time"])
        if self._samples["data"].shape != (self._length, len(info.scale)):
            raise ValueError(f"the data, times and channels of '{name}' differ in size")
        self.name, self.kind, self.device = info.name, info.kind, info.device
        self.rate, self.channels, self.unit = info.rate, info.channels, info.unit

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return f"<Stream {self.name}: {len(self)} samples of {', '.join(self.channels)}>"

    @cached_property
    def time(self) -> Floats:
        """Seconds on the session's clock, shape (samples,)."""
        return self._read("time")

    @cached_property
    def data(self) -> Floats:
        """Values in `unit`, shape (samples, channels). Lost samples are absent."""
        return self._info.to_physical(self._read("data"))

    @cached_property
    def gaps(self) -> Ints:
        """Shape (gaps, 2): the row that follows each gap, and how many samples are missing."""
        return self._read("gaps").reshape(-1, 2)

    @property
    def gaps_estimated(self) -> Bools:
        """Shape (gaps,): true where the count was estimated from the clock."""
        if "gaps_estimated" not in self._group:
            return np.zeros(len(self.gaps), bool)
        return self._read("gaps_estimated")

    def between(self, start: float, stop: float) -> tuple[Floats, Floats]:
        """Times and values for start <= time < stop, without reading the rest."""
        with _reading(self._path):
            time = self._samples["time"]
            rows = slice(bisect_left(time, start), bisect_left(time, stop))
        return self._read("time", rows), self._info.to_physical(self._read("data", rows))

    def _read(self, name: str, rows: slice = slice(None)) -> Samples:
        with _reading(self._path):
            dataset = self._samples[name] if name in self._samples else self._group[name]
            return np.asarray(dataset[rows])


class Session:
    """An open session file. Use it in a `with` block, or call `close`."""

    def __init__(self, file: h5py.File, path: Path) -> None:
        self._file = file
        self.path = path
        self._header = header = read_header(file)
        self.subject, self.start_utc = header.subject, header.start_utc
        self.simulated = header.simulated
        self.streams = {name: Stream(name, group, path) for name, group in file["streams"].items()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Session {self.path}: {', '.join(self.streams)}>"

    def close(self) -> None:
        self._file.close()

    @cached_property
    def duration(self) -> float:
        """Seconds from the session's start to the end of its last sample."""
        streams = [stream for stream in self.streams.values() if len(stream)]
        ends = (float(s._read("time", slice(-1, None))[0]) + 1 / s.rate for s in streams)
        return max(ends, default=0.0)

    @cached_property
    def events(self) -> list[Event]:
        """All events, in time order."""
        with _reading(self.path):
            return read_events(self._file["events"])

    @property
    def trials(self) -> list[Event]:
        """The protocol's trials; in an imported recording, its annotations."""
        return [event for event in self.events if event.kind == "trial"]

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """The montage, the protocol, device settings, clock fits and the like, as plain data."""
        with _reading(self.path):
            items = self._file.get("metadata", {}).items()
            return {key: json.loads(read_text(value)[0]) for key, value in items}

    def to_mne(self) -> dict[str, Any]:
        """MNE `Raw` objects by kind, such as "eeg" and "nirs". Needs the `mne` extra."""
        from hybridctl.sessions.formats.exporters.mne_raw import to_mne

        return dict(to_mne(self))

    @property
    def log_names(self) -> list[str]:
        return list(self._file.get("logs", ()))

    def log(self, name: str) -> list[dict[str, Any]]:
        """The rows of one log, each with its "time". Empty if the session has no such log."""
        return list(self._log_rows(name))

    def _log_rows(self, name: str) -> Iterator[dict[str, Any]]:
        if name not in self.log_names:
            return
        with _reading(self.path):
            text, rest = self._file["logs"][name], b""
            for start in range(0, len(text), _LOG_BYTES):
                *lines, rest = (rest + text[start : start + _LOG_BYTES].tobytes()).split(b"\n")
                yield from map(json.loads, lines)
            yield from map(json.loads, rest.splitlines())


def open_session(path: str | os.PathLike[str]) -> Session:
    """Open a session file for reading. Raises `InputError` if it is none."""
    path = Path(path)
    if path.suffix == JOURNAL_SUFFIX or (not path.exists() and journal_path(path).exists()):
        raise InputError(
            f"{path} is not finished: it is being recorded, or was interrupted. "
            f"Run `hybridctl stop`, or `hybridctl recover {quoted(path.parent)}`."
        )
    advice = "If it is a recording in another format, convert it with `hybridctl import`."
    file = open_hdf5(path, "a hybridctl session", advice, salvage_advice(path))
    try:
        with _reading(path):
            check_attributes(file)
            if as_text(file.attrs.get("format", "")) != FORMAT:
                raise InputError(f"{path} is not a hybridctl session. {advice}")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has session format {version}, and this hybridctl reads up to "
                    f"{FORMAT_VERSION}. Upgrade hybridctl."
                )
            return Session(file, path)
    except BaseException:
        file.close()
        raise


# The rest is for hybridctl's own use, and kept off the public classes.


def stream_info(stream: Stream) -> StreamInfo:
    return stream._info


def stream_data(stream: Stream) -> StreamData:
    """The stream as stored, read lazily while its session is open."""
    data, time = (_StoredRows(stream._samples[name], stream._path) for name in ("data", "time"))
    return StreamData(stream._info, data, time, stream.gaps, stream.gaps_estimated)


def log_rows(session: Session, name: str) -> Iterator[dict[str, Any]]:
    """As `Session.log`, in bounded memory."""
    return session._log_rows(name)


def session_header(session: Session) -> Header:
    return session._header


def unreadable_lengths(session: Session) -> Ints:
    """Bytes in each piece of input that could not be read."""
    with _reading(session.path):
        return np.asarray(session._file.get("unreadable/length", np.zeros(0, int))[:])


def session_contents(session: Session) -> Contents:
    """All that the session holds, so that a changed copy loses nothing."""
    unreadable = []
    if len(lengths := unreadable_lengths(session)):
        group = session._file["unreadable"]
        pieces = (piece.tobytes() for piece in np.split(group["bytes"][:], np.cumsum(lengths)[:-1]))
        places = group["device"][:].tolist(), group["time"][:].tolist()
        unreadable = list(zip(*places, pieces, strict=True))
    return Contents(
        session_header(session),
        [stream_data(stream) for stream in session.streams.values()],
        list(session.events),
        dict(session.metadata),
        unreadable,
        {name: session.log(name) for name in session.log_names},
    )
