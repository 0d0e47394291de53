"""Writes session files in bounded memory: all is packed into a spool first, and then copied."""

import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Bools, Floats, Ints, Samples
from hybridctl.processing.version import __version__
from hybridctl.sessions.common.outputs import check_output, new_file
from hybridctl.sessions.common.signature import FORMAT, read_hdf5
from hybridctl.sessions.storage import checksums
from hybridctl.sessions.storage.columns import Column
from hybridctl.sessions.storage.hdf5 import GuardedFile
from hybridctl.sessions.storage.layout import FORMAT_VERSION, Contents, Header
from hybridctl.sessions.storage.spool import Spool
from hybridctl.sessions.storage.verify import check_small_parts

_COPY_VALUES = 1 << 18
_CHUNK_S = 8.0
_LEAST_CHUNK_ROWS = 512
_UNREADABLE = {"device": np.int16, "time": np.float64, "length": np.int64, "bytes": np.uint8}


@contextmanager
def create_session(
    path: Path, header: Header, overwrite: bool = False
) -> Iterator["SessionWriter"]:
    check_output(path, overwrite, for_session=True)
    with Spool() as spool:
        yield (writer := SessionWriter(spool, header))
        writer.save(path, overwrite)


def write_session(path: Path, contents: Contents, overwrite: bool = False) -> None:
    with create_session(path, contents.header, overwrite) as writer:
        for stream in contents.streams:
            target = writer.add_stream(stream.info)
            step = max(1, _COPY_VALUES // (1 + len(stream.info.channels)))
            for start in range(0, len(stream.time), step):
                rows = slice(start, start + step)
                target.append(stream.data[rows], stream.time[rows])
            target.add_gaps(stream.gaps, stream.gaps_estimated)
        writer.events += contents.events
        writer.metadata |= contents.metadata
        writer.add_unreadable(contents.unreadable)
        for table, entries in contents.logs.items():
            for entry in entries:
                writer.add_log_lines(table, json.dumps(entry, separators=(",", ":")) + "\n")


def write_events(file: h5py.File, events: Sequence[Event]) -> None:
    """In place of any that the file has, with their checksums and their spare copy."""
    events = sorted(events, key=lambda event: event.onset)
    file.pop("events", None)
    group = file.create_group("events")
    checksums.write_numbers(group, "onset", np.array([e.onset for e in events], np.float64))
    checksums.write_numbers(group, "duration", np.array([e.duration for e in events], np.float64))
    checksums.write_text(group, "label", tuple(event.label for event in events))
    checksums.write_text(group, "kind", tuple(event.kind for event in events))
    checksums.write_text(group, "flags", tuple(",".join(event.flags) for event in events))
    rows = [(e.onset, e.duration, e.label, e.kind, e.flags) for e in events]
    checksums.write_spare(file, "events", rows)


def write_metadata(file: h5py.File, metadata: dict[str, Any]) -> None:
    """In place of all that the file has, with its checksums and its spare copy."""
    file.pop("metadata", None)
    group = file.create_group("metadata", track_order=True)
    texts = {key: json.dumps(value) for key, value in metadata.items()}
    for key, text in texts.items():
        checksums.write_text(group, key, text)
    checksums.write_spare(file, "metadata", texts)


class StreamWriter:
    def __init__(self, spool: Spool, info: StreamInfo) -> None:
        self.info = info
        rows = max(_LEAST_CHUNK_ROWS, round(_CHUNK_S * info.rate))
        self.data = Column(spool, info.dtype, len(info.channels), rows)
        # Times are packed while the user waits, and are small even so.
        self.time = Column(spool, np.float64, None, 4 * rows, level=1)
        self._gaps = [np.zeros((0, 2), np.int64)]
        self._estimated = [np.zeros(0, bool)]

    def append(self, data: Samples, time: Floats) -> None:
        """Add data (samples, channels) and their times (samples,)."""
        self.data.append(data)
        self.time.append(time)

    def add_gaps(self, gaps: Ints, estimated: Bools | bool = False) -> None:
        """Add (gaps, 2): the row that follows each gap, and how many samples are missing."""
        if len(gaps):
            self._gaps.append(np.asarray(gaps, np.int64))
            self._estimated.append(np.full(len(gaps), estimated))

    def describe(self, group: h5py.Group) -> None:
        info = self.info
        always = ("kind", "device", "rate", "unit", "optode_frame", "has_counter")
        values: dict[str, Any] = {key: getattr(info, key) for key in always}
        values |= {"channels": tuple(info.channels), "scale": np.array(info.scale, np.float64)}
        if info.channel_kinds:
            values["channel_kinds"] = tuple(info.channel_kinds)
        for key in ("full_scale", "distances_mm"):
            if numbers := getattr(info, key):
                values[key] = np.array(numbers, np.float64)
        if info.optodes:
            values["optodes"] = tuple(info.optodes)
            values["optode_positions"] = np.array(list(info.optodes.values()), np.float64)
        checksums.write_attributes(group, values)
        checksums.write_numbers(group, "gaps", np.concatenate(self._gaps))
        checksums.write_numbers(group, "gaps_estimated", np.concatenate(self._estimated))


class SessionWriter:
    def __init__(self, spool: Spool, header: Header) -> None:
        self.header = header
        self.streams: list[StreamWriter] = []
        self.events: list[Event] = []
        self.metadata: dict[str, Any] = {}
        self._spool = spool
        self._logs: dict[str, Column] = {}
        self._unreadable = {name: Column(spool, dtype) for name, dtype in _UNREADABLE.items()}

    def add_stream(self, info: StreamInfo) -> StreamWriter:
        self.streams.append(StreamWriter(self._spool, info))
        return self.streams[-1]

    def add_log_lines(self, table: str, lines: str) -> None:
        """JSON objects, each with its line's end."""
        if table not in self._logs:
            self._logs[table] = Column(self._spool, np.uint8)
        self._logs[table].append(np.frombuffer(lines.encode(), np.uint8))

    def add_unreadable(self, pieces: Sequence[tuple[int, float, bytes]]) -> None:
        """Each with its device and time."""
        rows = np.array([(device, time, len(data)) for device, time, data in pieces]).reshape(-1, 3)
        joined = np.frombuffer(b"".join(data for _, _, data in pieces), np.uint8)
        for column, values in zip(self._unreadable.values(), [*rows.T, joined], strict=True):
            column.append(values)

    def save(self, path: Path, overwrite: bool = False) -> None:
        """The file appears only once it is whole and has been read back. May be tried again."""
        columns = {f"logs/{name}": column for name, column in self._logs.items()}
        columns |= {f"unreadable/{name}": column for name, column in self._unreadable.items()}
        for stream in self.streams:
            group = f"streams/{stream.info.name}"
            columns |= {f"{group}/data": stream.data, f"{group}/time": stream.time}
        for column in columns.values():
            column.finish()
        with new_file(path, overwrite, for_session=True) as partial:
            # HDF5 1.10's layout has checksums throughout; a later one would shut out readers.
            with (
                GuardedFile(partial) as target,
                h5py.File(target, "w", libver=("v110", "v110"), track_order=True) as file,
            ):
                self._write_small_parts(file)
                _copy(columns, file, target)
            _read_back(columns, partial)

    def _write_small_parts(self, file: h5py.File) -> None:
        versions = {"format": FORMAT, "format_version": FORMAT_VERSION}
        header = asdict(self.header)
        checksums.write_attributes(file, versions | {"software_version": __version__} | header)
        for name in ("streams", "logs", "unreadable"):
            file.create_group(name, track_order=True)
        for stream in self.streams:
            stream.describe(file["streams"].create_group(stream.info.name, track_order=True))
        write_events(file, self.events)
        write_metadata(file, self.metadata)
        # Whoever takes the subject's name out of a session must not leave a hidden copy.
        checksums.write_spare(file, "header", header | {"subject": ""})
        checksums.write_spare(file, "streams", [stream.info.to_json() for stream in self.streams])


def _copy(columns: dict[str, Column], file: h5py.File, target: GuardedFile) -> None:
    """In the order of time, so that a file that is cut short has the start of every stream."""
    queue = []
    for name, column in columns.items():
        tail = column.chunk_shape[1:]
        dataset = file.create_dataset(
            name, (column.rows, *tail), column.dtype,
            maxshape=(None, *tail), chunks=column.chunk_shape, **checksums.FILTERS,
        )  # fmt: skip
        queue += [(piece, column, dataset.id) for piece in column.pieces]
    for piece, column, chunks in sorted(queue, key=lambda item: item[0].first_row / item[1].rows):
        target.raise_failure()
        chunks.write_direct_chunk(_corner(piece.first_row, column), piece.chunk.read())


def _read_back(columns: dict[str, Column], path: Path) -> None:
    with read_hdf5(path) as file:
        check_small_parts(file, skipping=columns)
        for name, column in columns.items():
            (dataset := file[name])[-1:]  # HDF5 itself must agree with our packing
            for piece in column.pieces:
                _, stored = dataset.id.read_direct_chunk(_corner(piece.first_row, column))
                if zlib.crc32(stored) != piece.chunk.crc:
                    raise OSError("the disk gave back other bytes than it was given")


def _corner(row: int, column: Column) -> tuple[int, ...]:
    return (row, 0)[: len(column.chunk_shape)]
