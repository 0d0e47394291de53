"""Scratch files of a recorder's samples, so that a viewer can look back while it goes on.

They are a convenience, and must never cost the recording anything. So a thread writes them, what
it cannot keep up with is dropped, and they take at most a tenth of the room on their disk.
"""

import json
import shutil
import tempfile
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import numpy as np

from hybridctl.devices.base.events import HARMLESS_GAP_S
from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.sessions.common.locks import try_lock
from hybridctl.sessions.ipc.review import KeptStream

MOST_BYTES = 1 << 30
PAGE_BYTES = 2 << 20

_PREFIX, _LOCK = "hybridctl-scrollback-", "lock"
_SHARE_OF_ROOM = 0.1
_MOST_WAITING_BYTES = 32 << 20
_WRITE_EVERY_S = 0.25


def row_type(channels: int) -> np.dtype[np.void]:
    return np.dtype([("time", "<f8"), ("data", "<f4", (channels,))])


@dataclass
class _Pages:
    """One stream's. The thread alone changes it, and counts rows only once they are written."""

    info: StreamInfo
    stem: str
    page_rows: int
    first_row: int = 0
    end_row: int = 0
    gaps: list[tuple[int, int]] = field(default_factory=list)


class Scrollback:
    def __init__(self) -> None:
        self.failure: str | None = None
        self._streams: dict[str, _Pages] = {}
        self._full: deque[tuple[_Pages, Path]] = deque()  # pages, the oldest first
        self._waiting: deque[Chunk] = deque()
        self._added_bytes = self._taken_bytes = 0
        self._numbers = count()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="scrollback", daemon=True)
        self._thread.start()

    def add(self, chunk: Chunk) -> None:
        if self.failure is None and self._added_bytes - self._taken_bytes < _MOST_WAITING_BYTES:
            self._added_bytes += chunk.values.nbytes
            self._waiting.append(chunk)

    def kept(self) -> list[KeptStream]:
        return [
            KeptStream(
                json.dumps(each.info.to_json()), each.stem, each.page_rows,
                each.first_row, each.end_row, each.gaps[:],
            )
            for each in list(self._streams.values())
        ]  # fmt: skip

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        try:
            _remove_abandoned()
            with (
                tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder,
                Path(folder, "new").open("wb") as lock,
            ):
                try_lock(lock)
                with suppress(OSError):  # only a folder that is held may have a lock to try
                    Path(folder, _LOCK).hardlink_to(lock.name)
                while not self._closing.wait(_WRITE_EVERY_S):
                    self._write_waiting(Path(folder))
        except OSError as error:
            self._streams, self.failure = {}, error.strerror or str(error)

    def _write_waiting(self, folder: Path) -> None:
        by_stream: dict[str, list[Chunk]] = {}
        for _ in range(len(self._waiting)):
            self._taken_bytes += (chunk := self._waiting.popleft()).values.nbytes
            by_stream.setdefault(chunk.stream.name, []).append(chunk)
        for chunks in by_stream.values():
            pages = self._pages_for(chunks[-1].stream, folder)
            self._append(pages, [c for c in chunks if c.stream.channels == pages.info.channels])

    def _pages_for(self, info: StreamInfo, folder: Path) -> _Pages:
        pages = self._streams.get(info.name)
        if pages is None or pages.info.channels != info.channels:
            page_rows = max(1, PAGE_BYTES // row_type(len(info.channels)).itemsize)
            pages = _Pages(info, str(folder / f"{next(self._numbers)}."), page_rows)
        pages.info, self._streams[info.name] = info, pages
        return pages

    def _append(self, pages: _Pages, chunks: list[Chunk]) -> None:
        row = pages.end_row
        for chunk in chunks:
            if chunk.missing > HARMLESS_GAP_S * pages.info.rate:
                pages.gaps.append((row, chunk.missing))
            row += len(chunk.time)
        rows = np.empty(row - pages.end_row, row_type(len(pages.info.channels)))
        rows["time"] = np.concatenate([chunk.time for chunk in chunks])
        with np.errstate(over="ignore"):
            rows["data"] = np.concatenate([chunk.values for chunk in chunks])
        while len(rows):
            number, filled = divmod(pages.end_row, pages.page_rows)
            part, rows = np.split(rows, [pages.page_rows - filled])
            with (page := Path(f"{pages.stem}{number}")).open("ab") as file:
                file.write(part.tobytes())
            pages.end_row += len(part)
            if pages.end_row % pages.page_rows == 0:
                self._full.append((pages, page))
                self._make_room(page.parent)

    def _make_room(self, folder: Path) -> None:
        room = shutil.disk_usage(folder).free + len(self._full) * PAGE_BYTES
        while len(self._full) * PAGE_BYTES > min(MOST_BYTES, _SHARE_OF_ROOM * room):
            pages, page = self._full.popleft()
            pages.first_row += pages.page_rows
            with suppress(OSError):  # Windows keeps a page that a viewer is reading
                page.unlink()


def _remove_abandoned() -> None:
    """Those of this user's recorders that were killed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if folder.is_symlink() or not (folder / _LOCK).is_file():
                continue
            with (folder / _LOCK).open("rb+") as lock:
                abandoned = try_lock(lock) == "locked"
            if abandoned:
                shutil.rmtree(folder)
