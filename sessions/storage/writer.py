"""Writes session files, a piece at a time, in bounded memory."""

import errno
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hybridctl import __version__
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Bools, Floats, Ints, Samples
from hybridctl.sessions.common.outputs import new_file
from hybridctl.sessions.common.signature import FORMAT
from hybridctl.sessions.storage.layout import FORMAT_VERSION, Contents, Header

_CHUNK_BYTES = 128 * 1024
_COPY_ROWS = 1 << 16
_SPARE_BYTES = 2 * _CHUNK_BYTES


@contextmanager
def create_session(
    path: Path, header: Header, overwrite: bool = False
) -> Iterator["SessionWriter"]:
    """The file appears at `path` only once it is whole and has been read back."""
    with new_file(path, overwrite, for_session=True) as partial:
        # "latest" would make files that HDF5 1.14 cannot read.
        with h5py.File(partial, "w", libver=("earliest", "v110"), rdcc_nbytes=0) as file:
            writer = SessionWriter(file, header)
            yield writer
            writer.finish()
        _read_back(partial)


def write_session(path: Path, contents: Contents, overwrite: bool = False) -> None:
    with create_session(path, contents.header, overwrite) as writer:
        for stream in contents.streams:
            target = writer.add_stream(stream.info)
            for start in range(0, len(stream.time), _COPY_ROWS):
                rows = slice(start, start + _COPY_ROWS)
                target.append(stream.data[rows], stream.time[rows])
            target.add_gaps(stream.gaps, stream.gaps_estimated)
        writer.events += contents.events
        writer.metadata |= contents.metadata
        for device, time, data in contents.unreadable:
            writer.add_unreadable(device, time, data)
        for table, entries in contents.logs.items():
            for entry in entries:
                writer.log(table, entry)


class _Column:
    """A dataset that grows by whole chunks, so that each is compressed once."""

    def __init__(self, group: h5py.Group, name: str, dtype: Any, width: int | None = None) -> None:
        self._dtype = np.dtype(dtype)
        tail = () if width is None else (width,)
        self._chunk_rows = max(1, _CHUNK_BYTES // (self._dtype.itemsize * (width or 1)))
        self._dataset = group.create_dataset(
            name,
            (0, *tail),
            dtype,
            maxshape=(None, *tail),
            chunks=(self._chunk_rows, *tail),
            shuffle=True,
            compression="gzip",
            fletcher32=True,
        )
        self._folder = Path(group.file.filename).parent
        self._waiting: list[Samples] = []
        self._waiting_rows = 0
        self.rows = 0

    def append(self, rows: Samples) -> None:
        self._waiting.append(np.asarray(rows, self._dtype))
        self._waiting_rows += len(rows)
        self.rows += len(rows)
        if self._waiting_rows >= self._chunk_rows:
            self._write(self._waiting_rows - self._waiting_rows % self._chunk_rows)

    def finish(self) -> None:
        if self._waiting_rows:
            self._write(self._waiting_rows)

    def _write(self, count: int) -> None:
        rows = np.concatenate(self._waiting)
        # HDF5 crashes the process when the disk fills under it, so stop short of that.
        if shutil.disk_usage(self._folder).free < rows.nbytes + _SPARE_BYTES:
            raise OSError(errno.ENOSPC, "No space left on device")
        start = len(self._dataset)
        self._dataset.resize(start + count, axis=0)
        self._dataset[start:] = rows[:count]
        self._waiting, self._waiting_rows = [rows[count:].copy()], len(rows) - count


class StreamWriter:
    def __init__(self, group: h5py.Group, info: StreamInfo) -> None:
        self._group = group
        for key in ("kind", "device", "rate", "unit", "optode_frame"):
            group.attrs[key] = getattr(info, key)
        group.attrs["channels"] = _texts(info.channels)
        group.attrs["scale"] = np.array(info.scale, np.float64)
        if info.channel_kinds:
            group.attrs["channel_kinds"] = _texts(info.channel_kinds)
        for key in ("full_scale", "distances_mm"):
            if values := getattr(info, key):
                group.attrs[key] = np.array(values, np.float64)
        if info.optodes:
            group.attrs["optodes"] = _texts(info.optodes)
            group.attrs["optode_positions"] = np.array(list(info.optodes.values()), np.float64)
        self._data = _Column(group, "data", info.dtype, len(info.channels))
        self._time = _Column(group, "time", np.float64)
        self._gaps = [np.zeros((0, 2), np.int64)]
        self._estimated = [np.zeros(0, bool)]

    @property
    def rows(self) -> int:
        return self._time.rows

    def append(self, data: Samples, time: Floats) -> None:
        """Add data (samples, channels) and their times (samples,)."""
        self._data.append(data)
        self._time.append(time)

    def add_gaps(self, gaps: Ints, estimated: Bools | bool = False) -> None:
        """Add (gaps, 2): the row that follows each gap, and how many samples are missing."""
        if len(gaps):
            self._gaps.append(np.asarray(gaps, np.int64))
            self._estimated.append(np.full(len(gaps), estimated))

    def finish(self) -> None:
        self._data.finish()
        self._time.finish()
        self._group["gaps"] = np.concatenate(self._gaps)
        self._group["gaps_estimated"] = np.concatenate(self._estimated)


class SessionWriter:
    def __init__(self, file: h5py.File, header: Header) -> None:
        self.events: list[Event] = []
        self.metadata: dict[str, Any] = {}
        self._file = file
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            software_version=__version__,
            subject=_storable(header.subject),
            start_utc=header.start_utc,
            simulated=header.simulated,
            recording_id=header.recording_id,
        )
        for name in ("streams", "logs", "metadata"):
            file.create_group(name, track_order=True)
        self._streams: list[StreamWriter] = []
        self._logs: dict[str, _Column] = {}
        unreadable = file.create_group("unreadable")
        self._unreadable = {
            "device": _Column(unreadable, "device", np.int16),
            "time": _Column(unreadable, "time", np.float64),
            "length": _Column(unreadable, "length", np.int64),
            "bytes": _Column(unreadable, "bytes", np.uint8),
        }

    def add_stream(self, info: StreamInfo) -> StreamWriter:
        # Ordered groups hold attributes over 64 KiB, which thousands of channel names need.
        group = self._file["streams"].create_group(info.name, track_order=True)
        self._streams.append(StreamWriter(group, info))
        return self._streams[-1]

    def log(self, table: str, row: dict[str, Any]) -> None:
        if table not in self._logs:
            self._logs[table] = _Column(self._file["logs"], table, np.uint8)
        line = json.dumps(row, separators=(",", ":")) + "\n"
        self._logs[table].append(np.frombuffer(line.encode(), np.uint8))

    def add_unreadable(self, device: int, time: float, data: bytes) -> None:
        for name, value in [("device", device), ("time", time), ("length", len(data))]:
            self._unreadable[name].append(np.array([value]))
        self._unreadable["bytes"].append(np.frombuffer(data, np.uint8))

    def finish(self) -> None:
        for stream in self._streams:
            stream.finish()
        for column in [*self._logs.values(), *self._unreadable.values()]:
            column.finish()
        events = sorted(self.events, key=lambda event: event.onset)
        group = self._file.create_group("events")
        group["onset"] = np.array([event.onset for event in events], np.float64)
        group["duration"] = np.array([event.duration for event in events], np.float64)
        group["label"] = _texts(event.label for event in events)
        group["kind"] = _texts(event.kind for event in events)
        group["flags"] = _texts(",".join(event.flags) for event in events)
        for key, value in self.metadata.items():
            self._file["metadata"][key] = json.dumps(value)


def _storable(text: str) -> str:
    """HDF5 strings can hold neither NUL nor the stray surrogates of a mis-encoded argument."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def _texts(texts: Iterable[str]) -> Samples:
    return np.array([_storable(text) for text in texts], h5py.string_dtype())


def _read_back(path: Path) -> None:
    """Reading a chunk checks its checksum."""

    def read(_: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.chunks:
            for start in range(0, len(item), item.chunks[0]):
                item[start : start + item.chunks[0]]

    with h5py.File(path, "r", rdcc_nbytes=0) as file:
        file.visititems(read)
