"""Copies all that is sound in a damaged session to a new one, and marks the rest as gaps."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Bools, Floats, Ints, Samples
from hybridctl.processing.errors import InputError
from hybridctl.sessions.storage.checksums import UNREADABLE, read_spare, read_text
from hybridctl.sessions.storage.hdf5 import COPY_AGAIN
from hybridctl.sessions.storage.hindsight import flag_missing_samples
from hybridctl.sessions.storage.layout import Header
from hybridctl.sessions.storage.parts import read_events, read_header, read_stream_info
from hybridctl.sessions.storage.verify import Parts, chunks_of, open_parts
from hybridctl.sessions.storage.writer import SessionWriter, StreamWriter, create_session

Part = TypeVar("Part")


def salvage(path: Path, output: Path) -> list[str]:
    """Returns what was lost, in words that the new session keeps too. `path` is not changed."""
    with open_parts(path) as parts:
        source = _Source(parts)
        with create_session(output, source.header()) as writer:
            holes = [hole for info in source.streams() for hole in source.copy(info, writer)]
            if not any(stream.time.rows for stream in writer.streams):
                raise InputError(f"No samples in {path} can be read. {COPY_AGAIN}")
            spans = np.array([(hole.onset, hole.end) for hole in holes]).reshape(-1, 2)
            writer.events += [flag_missing_samples(e, np.inf, spans) for e in source.events()]
            writer.events += holes
            source.copy_logs(writer)
            writer.metadata |= source.metadata()
            earlier = writer.metadata.get("salvaged", {}).get("lost", [])
            writer.metadata["salvaged"] = {"from": path.name, "lost": earlier + source.lost}
    return source.lost


class _Source:
    def __init__(self, parts: Parts) -> None:
        self._items = parts.items
        self._unreachable = [damage.part for damage in parts.damage]
        self.lost: list[str] = []

    def header(self) -> Header:
        with suppress(*UNREADABLE):
            return read_header(self._items[""])
        self.lost.append("the subject's name")
        spare: Callable[[], Header] = lambda: Header(**self._spare("header"))  # noqa: E731
        return self._first_of("the date", spare) or Header("", "", False)

    def streams(self) -> Iterator[StreamInfo]:
        spares: dict[str, StreamInfo] = {}
        with suppress(*UNREADABLE):
            spares = {each["name"]: StreamInfo.from_json(each) for each in self._spare("streams")}
        for name in dict.fromkeys([*spares, *self._members("streams")]):
            try:
                yield read_stream_info(name, self._items[f"streams/{name}"])
            except UNREADABLE:
                if name in spares:
                    yield spares[name]
                else:
                    self.lost.append(f"all of {name}")

    def events(self) -> list[Event]:
        def spare() -> list[Event]:
            rows = self._spare("events")
            return [replace(Event(*row), flags=tuple(row[4])) for row in rows]

        return self._first_of("all events", lambda: read_events(self._items["events"]), spare) or []

    def metadata(self) -> dict[str, Any]:
        texts: dict[str, str] = {}
        with suppress(*UNREADABLE):
            texts = self._spare("metadata")
        found = {key: json.loads(text) for key, text in texts.items()}
        for key in self._members("metadata"):
            try:
                found[key] = json.loads(read_text(self._items[f"metadata/{key}"])[0])
            except UNREADABLE:
                self.lost += [] if key in found else [f"the metadata '{key}'"]
        return found

    def copy(self, info: StreamInfo, writer: SessionWriter) -> list[Event]:
        """Copy a stream. Returns an event for each stretch that is lost."""
        group, period_s = f"streams/{info.name}", 1 / info.rate
        data, time = self._items.get(f"{group}/data"), self._items.get(f"{group}/time")
        if data is None or time is None:
            self.lost.append(f"all of {info.name}")
            return []
        target, gaps = writer.add_stream(info), _Gaps(self._items, group)
        spans: list[tuple[float, float]] = []
        next_row, last_time = 0, None
        for row, values, times in _sound_rows(data, time):
            if row > next_row:
                spans.append((0.0 if last_time is None else last_time + period_s, float(times[0])))
            gaps.copy(target, next_row, row, last_time, times)
            target.append(values, times)
            next_row, last_time = row + len(times), float(times[-1])
        if next_row < len(time):
            onset = 0.0 if last_time is None else last_time + period_s
            spans.append((onset, onset + (len(time) - next_row) * period_s))
        self.lost += [f"{info.name} from {start:.1f} to {stop:.1f} s" for start, stop in spans]
        label = f"no data from {info.name}"
        return [Event(start, stop - start, label, "system", ("damaged",)) for start, stop in spans]

    def copy_logs(self, writer: SessionWriter) -> None:
        for name in self._members("logs"):
            log = self._items.get(f"logs/{name}")
            chunks = [None] if log is None else [values for _, values in chunks_of(log)]
            # No sound line holds a zero byte, so one marks the lines that damage has cut.
            text = b"".join(b"\0" if chunk is None else chunk.tobytes() for chunk in chunks)
            lines = [line for line in text.splitlines(keepends=True) if b"\0" not in line]
            writer.add_log_lines(name, b"".join(lines).decode(errors="replace"))
            self.lost += [f"rows of the log '{name}'"] if b"\0" in text else []
        self.lost += ["all logs"] if "logs" in self._unreachable else []
        writer.add_unreadable(self._first_of("the unreadable input", self._unreadable) or [])

    def _unreadable(self) -> list[tuple[int, float, bytes]]:
        if "unreadable" not in [*self._items, *self._unreachable]:
            return []
        device, time, length, joined = (
            self._items[f"unreadable/{name}"][:] for name in ("device", "time", "length", "bytes")
        )
        pieces = (piece.tobytes() for piece in np.split(joined, np.cumsum(length))[:-1])
        return list(zip(device.tolist(), time.tolist(), pieces, strict=True))

    def _members(self, group: str) -> list[str]:
        paths = (path.split("/") for path in [*self._items, *self._unreachable])
        return [path[1] for path in paths if len(path) == 2 and path[0] == group]

    def _spare(self, name: str) -> Any:
        return read_spare(self._items[f"spare/{name}"])

    def _first_of(self, what: str, *readers: Callable[[], Part]) -> Part | None:
        for read in readers:
            with suppress(*UNREADABLE):
                return read()
        self.lost.append(what)
        return None


class _Gaps:
    """A stream's own gaps. If their table is damaged too, the times tell of them."""

    def __init__(self, items: dict[str, h5py.Dataset], group: str) -> None:
        self._table: tuple[Ints, Bools] | None = None
        with suppress(*UNREADABLE):
            gaps = items[f"{group}/gaps"][:].reshape(-1, 2)
            self._table = gaps, items[f"{group}/gaps_estimated"][:]

    def copy(
        self, target: StreamWriter, due_row: int, row: int, last_time: float | None, times: Floats
    ) -> None:
        """Those before and among `times`, which begin at `row` where `due_row` was expected."""
        if self._table is None:
            steps = np.diff(times, prepend=times[0] if last_time is None else last_time)
            missing = np.maximum(0, np.rint(steps * target.info.rate).astype(np.int64) - 1)
            estimated = np.ones(len(times), bool)
        else:
            gaps, flags = self._table
            among = (gaps[:, 0] >= due_row) & (gaps[:, 0] < row + len(times))
            places = np.maximum(0, gaps[among, 0] - row)
            missing = np.bincount(places, gaps[among, 1], len(times)).astype(np.int64)
            estimated = np.bincount(places, flags[among], len(times)) > 0
            missing[0] = 0 if last_time is None else missing[0] + row - due_row
        rows = np.flatnonzero(missing)
        target.add_gaps(np.column_stack([rows + target.time.rows, missing[rows]]), estimated[rows])


def _sound_rows(data: h5py.Dataset, time: h5py.Dataset) -> Iterator[tuple[int, Samples, Floats]]:
    """Runs of rows whose values and times can both be read, each with its first row."""
    of_time = chunks_of(time)
    timed, times = range(0), None
    for rows, values in chunks_of(data):
        start = rows.start
        while start < min(rows.stop, len(time)):
            if start >= timed.stop:
                timed, times = next(of_time)
            stop = min(rows.stop, timed.stop)
            if values is not None and times is not None:
                yield (
                    start,
                    values[start - rows.start : stop - rows.start],
                    times[start - timed.start : stop - timed.start],
                )
            start = stop
