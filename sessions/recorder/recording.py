"""One recording in progress: its journal, and what goes into it."""

import errno
import time
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.packets import Description, Packet
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.common.outputs import check_output, dated_name, free_name, journal_path
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.experiment.study import StudyEntry, next_run, parse_visit
from hybridctl.sessions.experiment.subjects import keep_details, with_known
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.status import RecordingStatus
from hybridctl.sessions.storage.journal import EntryKind, JournalWriter

FLUSH_INTERVAL_S = 0.2
_STALLED_S = 1.5


class Recording:
    """All times are on the recorder's clock. The session's clock is set when it is built."""

    def __init__(self, request: RecordingRequest, seed: int, now: float) -> None:
        self.request, self.seed = request, seed
        self.path, self.study, self._journal = _create_journal(request)
        self.begun: float | None = None
        self.kept_from = now  # where the session's samples, and so its duration, start
        self._events = 0
        self._flushed = now
        self._growth = (0, time.monotonic())  # the journal's size, and when it last grew
        header = {
            "id": uuid.uuid4().hex,
            "utc": datetime.now(UTC).isoformat(),
            "subject": request.subject,
        }
        self._add(EntryKind.HEADER, now, header)
        self.set_metadata(seed=seed, ended="interrupted")
        if self.study != StudyEntry():
            self.set_metadata(study=self.study)
            keep_details(self.path.parent, request.subject, self.study.subject)

    @property
    def bytes_written(self) -> int:
        return self._journal.bytes_written

    @property
    def writing(self) -> bool:
        """True only while the file is in fact growing."""
        if self.bytes_written > self._growth[0]:
            self._growth = self.bytes_written, time.monotonic()
        return self.failure is None and time.monotonic() - self._growth[1] < _STALLED_S

    @property
    def failure(self) -> str | None:
        if (error := self._journal.failure) is None:
            return None
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = "The disk is full" if full else "The disk failed"
        return f"{cause} ({error.strerror}), so the recording was stopped. Free some space."

    def status(self, now: float) -> RecordingStatus:
        asked, elapsed_s = self.request, 0.0 if self.begun is None else now - self.kept_from
        return RecordingStatus(
            str(self.path), asked.subject, asked.protocol, asked.duration, elapsed_s,
            self.bytes_written, self.writing, self.study.visit,
        )  # fmt: skip

    def begin(self, now: float) -> None:
        """Only a recording that has begun may replace a file."""
        self.begun = now
        self._add(EntryKind.HEADER, now, {"overwrite": self.request.overwrite})

    def describe(self, device: int, description: Description) -> None:
        self._add(EntryKind.DEVICE, 0.0, description.to_json(), device)

    def add_packets(self, device: int, packets: list[Packet]) -> None:
        for kind, when, payload in packets:
            self._journal.add(kind, device, when, payload)

    def add_event(self, event: Event, replaces: int | None = None) -> int:
        """Store an event, or correct an earlier one. Returns its id."""
        if replaces is None:
            self._events += 1
        event_id = self._events if replaces is None else replaces
        self._add(EntryKind.EVENT, event.onset, {"id": event_id, "event": vars(event)})
        return event_id

    def log(self, table: str, when: float, row: Mapping[str, object]) -> None:
        """Add a row to a log. Only `when` moves to the session's clock: keep others relative."""
        self._add(EntryKind.LOG, when, [table, row])

    def set_metadata(self, **values: Any) -> None:
        self._add(EntryKind.METADATA, 0.0, values)

    def keep_from(self, when: float) -> None:
        """Leave earlier samples, which belong to a test, out of the session."""
        self.kept_from = when
        self._add(EntryKind.SPAN, when, {"begin": when})

    def keep_until(self, when: float) -> None:
        self._add(EntryKind.SPAN, when, {"end": when})

    def flush_if_due(self, now: float) -> None:
        if now - self._flushed >= FLUSH_INTERVAL_S - 1e-9:
            self._flushed = now
            self._journal.flush()

    def close(self) -> Path:
        self._journal.close(journal_path(free_name(state_folder() / "rescued" / self.path.name)))
        return self._journal.path

    def discard(self) -> None:
        """Only for a recording whose devices never started."""
        self.close().unlink()

    def _add(self, kind: EntryKind, when: float, content: Any, device: int = 0) -> None:
        self._journal.add(kind, device, when, encode(content))


def _create_journal(request: RecordingRequest) -> tuple[Path, StudyEntry, JournalWriter]:
    target = Path(request.output or ".").absolute()
    is_folder = target.is_dir() or (request.output or "").endswith(("/", "\\"))
    details = with_known(target if is_folder else target.parent, request.subject, request.details)
    visit = parse_visit(request.visit)
    while True:
        path, run = target, None
        if is_folder and visit:
            path, run = next_run(target, request.subject, visit, request.protocol)
        elif is_folder:
            path = dated_name(target, request.subject, Path(request.protocol or "").stem)
        check_output(path, request.overwrite, for_session=True)
        try:
            return path, StudyEntry(visit, run, details), JournalWriter(journal_path(path))
        except FileExistsError as error:
            if not is_folder:  # otherwise another recorder took this name a moment ago
                raise InputError(
                    f"{path} is being recorded, or was interrupted. Choose another name; "
                    f"`hybridctl recover {path.parent}` finishes an interrupted one."
                ) from error
        except OSError as error:
            raise InputError(f"Cannot create {path}: {error.strerror}. Choose another.") from error
