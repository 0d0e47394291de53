"""One export: the session, what goes into which file, and what the user should be told."""

import errno
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.common.disks import has_room
from hybridctl.sessions.experiment.study import StudyEntry, study_entry, subject_code
from hybridctl.sessions.formats.conventions import SIDE_KINDS
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.session import Session, Stream

Progress = Callable[[str, float], None]  # a step's name, and the share of it that is done

_SPARE_BYTES = 1 << 20


@dataclass
class Job:
    session: Session
    overwrite: bool = False
    subject: str = ""  # in place of the session's
    task: str = ""  # BIDS only, in place of the protocol's name
    visit: str = ""  # BIDS only: the ses- label, in place of the session's visit
    progress: Progress = lambda step, done: None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @property
    def subject_id(self) -> str:
        return subject_code(self.subject or self.session.subject)

    @property
    def study(self) -> StudyEntry:
        return study_entry(self.session.metadata)

    @property
    def start(self) -> datetime | None:
        """In UTC; with no zone if the session was imported from a file that gave none."""
        with suppress(ValueError):
            start = datetime.fromisoformat(self.session.start_utc)
            return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
        with suppress(ValueError, TypeError):
            return datetime.fromisoformat(self.detail("imported", "local_start"))
        return None

    def detail(self, topic: str, key: str) -> Any:
        """One value of the session's metadata, or None."""
        entry = self.session.metadata.get(topic)
        return entry.get(key) if isinstance(entry, dict) else None

    @cached_property
    def bad_channels(self) -> dict[str, str]:
        return bad_channels(self.session)

    @property
    def eeg(self) -> list[Stream]:
        return streams_of(self.session, "eeg")

    @property
    def optical(self) -> list[Stream]:
        """The rawest kind of fNIRS that the session has, because readers take only one."""
        return next(filter(None, (streams_of(self.session, kind) for kind in OPTICAL_KINDS)), [])

    @property
    def side(self) -> list[Stream]:
        """Accelerometers and auxiliary channels. They go with the fNIRS, if there is any."""
        return [stream for kind in SIDE_KINDS for stream in streams_of(self.session, kind)]


def need_space(path: Path, size: int) -> None:
    """Fail before the work starts. HDF5 crashes when the disk fills under it."""
    if not has_room(path.parent, size + _SPARE_BYTES):
        raise OSError(errno.ENOSPC, "No space left on device")
