"""One export: the session, what goes into which file, and what the user should be told."""

import errno
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from msgspec import structs

from hybridctl.devices.base.events import Event
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.common.disks import has_room
from hybridctl.sessions.experiment.study import StudyEntry, study_entry, subject_code
from hybridctl.sessions.formats.conventions import SIDE_KINDS, Progress
from hybridctl.sessions.formats.exporters import anonymity
from hybridctl.sessions.formats.head_points import HeadPoints, head_points
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.session import Session, Stream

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
    anonymise: bool = False
    reference: str = ""  # BIDS only, as is the next: in place of the montage's
    mains_hz: float | None = None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @property
    def subject_name(self) -> str:
        own = self.session.subject
        return self.subject or (anonymity.coded(own.strip()) if self.anonymise else own)

    @property
    def subject_id(self) -> str:
        return subject_code(self.subject_name)

    @property
    def study(self) -> StudyEntry:
        entry = study_entry(self.session.metadata)
        if not self.anonymise:
            return entry
        return structs.replace(entry, subject=structs.replace(entry.subject, note=None))

    @cached_property
    def events(self) -> list[Event]:
        if not self.anonymise:
            return self.session.events
        return anonymity.without_free_text(self.session.events, "protocol" in self.session.metadata)

    @property
    def points(self) -> HeadPoints:
        return head_points(self.session.metadata)

    def setup(self, key: str) -> Any:
        """The "reference", "ground" or "mains_hz": by the user, the montage or an imported file."""
        given = {"reference": self.reference, "mains_hz": self.mains_hz}.get(key)
        return given or self.detail("montage", key) or self.detail("imported", key)

    @property
    def start(self) -> datetime | None:
        start = self._true_start()
        return anonymity.shifted(start, self.subject_id) if start and self.anonymise else start

    def _true_start(self) -> datetime | None:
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
