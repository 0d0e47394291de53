"""The journal: an append-only file of checksummed batches, which survives any crash.

It is written twice: at home, beside the future session, and as a spare in the state folder. So
whatever happens to one folder or disk, everything so far is already in the other. A copy that
fails is tried again until it has caught up, and what neither can take waits in memory.
"""

import time
from pathlib import Path

from hybridctl.processing.clock import monotonic
from hybridctl.sessions.common.outputs import free_name, journal_path
from hybridctl.sessions.ipc.status import DiskTrouble
from hybridctl.sessions.storage.batches import OPENING, pack_batch, pack_entry
from hybridctl.sessions.storage.journal_copy import Backlog, JournalCopy

_SILENT_S = 1.5
_RESERVE_BYTES = 1 << 20  # the spare never takes a disk's last room
_SHARED_RESERVE_BYTES = 64 << 20  # nor, by far, room that the journal at home may need
# How long `close` waits for a copy that is in trouble.
_PATIENCE_S = {"stalled": 5.0, "only, stalled": 60.0, "only, failing": 3.0}


class JournalWriter:
    def __init__(self, path: Path, spare_path: Path) -> None:
        """Raises `OSError` if `path` cannot be created. After that, nothing raises or blocks."""
        self.path, self.spare_path = path, spare_path
        self._backlog = Backlog()
        self._backlog.add(OPENING)
        self._entries: list[bytes] = []
        self._last_entries = monotonic()
        self._crowded = False  # the spare has had to make room
        self._home = JournalCopy(self._backlog, self._new_home_path, self._home_is_wanted)
        self._spare = JournalCopy(self._backlog, self._new_spare_path, self._spare_is_wanted)
        self._copies = self._home, self._spare
        self._home.create(path)
        for copy in self._copies:
            copy.start()

    @property
    def bytes_written(self) -> int:
        return max(copy.size for copy in self._copies)

    @property
    def bytes_in_memory(self) -> int:
        return self._backlog.end - self._backlog.start

    @property
    def storing(self) -> bool:
        """Whether any disk takes what it is given."""
        return any(copy.sound for copy in self._copies)

    @property
    def writing(self) -> bool:
        return self.storing and monotonic() - self._last_entries < _SILENT_S

    @property
    def trouble(self) -> DiskTrouble | None:
        """At home."""
        return self._home.trouble

    @property
    def rescued(self) -> bool:
        """Whether the spare is all that grows."""
        return self.trouble is not None and self._spare.sound

    @property
    def longest_path(self) -> Path:
        """The copy that has the most; at home if they are equal."""
        file = max(self._copies, key=lambda copy: copy.size).file
        return self.path if file is None else file.path

    @property
    def room_bytes(self) -> int | None:
        """On the disk that is relied on, if it is known."""
        if self.rescued:
            return self._spare.free_bytes
        given_back = self._spare.size if self._share_a_disk() else 0
        return None if (free := self._home.free_bytes) is None else free + given_back

    def add(self, kind: int, device: int, time: float, payload: bytes) -> None:
        self._entries.append(pack_entry(kind, device, time, payload))

    def flush(self) -> None:
        if self._entries:
            self._last_entries = monotonic()
        body, self._entries = b"".join(self._entries), []
        self._backlog.add(pack_batch(body))
        synced = [copy.synced for copy in self._copies if copy.sound]
        self._backlog.forget_before(min(synced, default=0))
        for copy in self._copies:
            copy.hurry()

    def close(self) -> bool:
        """Wait for the disks. False if the end of the journal reached none of them."""
        if self._entries:
            self.flush()
        began = monotonic()
        while monotonic() - began < self._patience_s():
            for copy in self._copies:
                copy.hurry(sync=copy.size == self._backlog.end)
            time.sleep(0.005)
        for copy in self._copies:
            copy.end()
        return self.bytes_written == self._backlog.end

    def _patience_s(self) -> float:
        behind = [copy for copy in self._copies if copy.synced < self._backlog.end]
        troubles = [copy.trouble for copy in behind if copy.file is not None]
        if len(behind) == len(self._copies):
            hopeful = None in troubles or "stalled" in troubles
            return _PATIENCE_S["only, stalled" if hopeful else "only, failing"]
        return _PATIENCE_S["stalled"] if None in troubles or "stalled" in troubles else 0.0

    def _home_is_wanted(self) -> bool:
        """Whoever moved or deleted it may be at work there, so it comes back only in need."""
        lost = self._home.file is not None and self._home.file.lost
        return not lost or self._spare.trouble in ("stalled", "full", "refused")

    def _spare_is_wanted(self) -> bool:
        shared, free = self._share_a_disk(), self._spare.free_bytes
        reserve = _SHARED_RESERVE_BYTES + self._spare.size if shared else _RESERVE_BYTES
        self._crowded |= self._spare.trouble == "full" if free is None else free < reserve
        no_help = self._home.trouble is None or (shared and self._home.trouble == "full")
        return not (self._crowded and no_help and self._home.synced >= self._backlog.start)

    def _share_a_disk(self) -> bool:
        return self._home.disk == self._spare.disk

    def _new_home_path(self) -> Path:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        return journal_path(free_name(self.path.with_suffix("")))

    def _new_spare_path(self) -> Path:
        self.spare_path.parent.parent.mkdir(parents=True, exist_ok=True)
        self.spare_path.parent.mkdir(mode=0o700, exist_ok=True)
        self.spare_path.unlink(missing_ok=True)  # its name is this recording's alone
        return self.spare_path
