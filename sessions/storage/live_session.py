"""A recording that is still going on, read as if it were a stored session."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Samples
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc.review import KeptStream, SoFar
from hybridctl.sessions.storage.layout import Header
from hybridctl.sessions.storage.scrollback import row_type
from hybridctl.sessions.storage.session import Session, Stream

_EARLY_S = 1e-6


class LiveSession(Session):
    """It stays as it was when the recorder described it, and holds no file open."""

    def __init__(self, so_far: SoFar) -> None:
        self.path, self._header = Path("the recording"), Header("", "", False)
        self.subject, self.start_utc, self.simulated = "", "", False
        self.metadata, self._logs = so_far.metadata, so_far.logs
        self.events = [
            replace(event, onset=max(0.0, event.onset - so_far.zero))
            for event in so_far.events
            if event.onset >= so_far.zero - _EARLY_S
        ]
        streams = (_LiveStream(kept, so_far.zero) for kept in so_far.streams)
        self.streams = {s.name: s for s in sorted(streams, key=lambda stream: stream.device)}

    def close(self) -> None:
        pass

    @property
    def log_names(self) -> list[str]:
        return list(self._logs)

    def _log_rows(self, name: str) -> Iterator[dict[str, Any]]:
        return iter(self._logs.get(name, []))


class _LiveStream(Stream):
    def __init__(self, kept: KeptStream, zero: float) -> None:
        about = json.loads(kept.info)
        channels = len(about["channels"])
        about |= {"scale": [1.0] * channels, "dtype": "float32"}  # the pages hold values in `unit`
        self._path, self._info = Path(kept.stem), (info := StreamInfo.from_json(about))
        self.name, self.kind, self.device = info.name, info.kind, info.device
        self.rate, self.channels, self.unit = info.rate, info.channels, info.unit
        rows = range(kept.first_row, kept.end_row)
        rows = rows[bisect_left(_Column(kept, channels, rows, "time", zero), -_EARLY_S) :]
        self._length = len(rows)
        self._samples = {key: _Column(kept, channels, rows, key, zero) for key in ("time", "data")}
        gaps = [(row - rows.start, missing) for row, missing in kept.gaps if row in rows[1:]]
        self._group = {"gaps": np.array(gaps, np.int64)}


class _Column:
    """The times or the data of some rows, sliced as a dataset is."""

    def __init__(self, kept: KeptStream, channels: int, rows: range, key: str, zero: float) -> None:
        self._kept, self._rows, self._key, self._zero = kept, rows, key, zero
        self._type = row_type(channels)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            return self._read(self._rows[index], 1)[0]
        rows, size = self._rows[index], self._kept.page_rows
        starts = [rows.start, *range((rows.start // size + 1) * size, rows.stop, size)]
        stops = [*starts[1:], max(rows.start, rows.stop)]
        return np.concatenate([self._read(a, b - a) for a, b in zip(starts, stops, strict=True)])

    def _read(self, first: int, count: int) -> Samples:
        page, row = divmod(first, self._kept.page_rows)
        path, rows = f"{self._kept.stem}{page}", np.zeros(0, self._type)
        try:
            if count:
                rows = np.fromfile(path, self._type, count, offset=row * self._type.itemsize)
        except OSError as error:
            raise HybridctlError("The recorder no longer keeps this part.") from error
        return rows["time"] - self._zero if self._key == "time" else rows["data"].copy()
