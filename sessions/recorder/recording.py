"""One recording in progress: its journal, and what goes into it."""

import os
import socket
import uuid
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from math import inf
from pathlib import Path
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.packets import Description, Packet
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.outputs import check_output, dated_name, fingerprint, journal_path
from hybridctl.sessions.common.plain_data import encode, plain
from hybridctl.sessions.common.wording import quoted, rough_time
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.study import StudyEntry, next_run, parse_visit
from hybridctl.sessions.experiment.subjects import keep_details, with_known
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.status import FEW_MINUTES_S, RecordingStatus, trouble_text
from hybridctl.sessions.recorder.disk_watch import journal_bytes_per_s, seconds_of_room
from hybridctl.sessions.storage import history
from hybridctl.sessions.storage.batches import EntryKind
from hybridctl.sessions.storage.journal import JournalWriter

FLUSH_INTERVAL_S = 0.2
_REPEATS_S = (1.0, 60.0)  # the first wait, and the longest
_MOST_UNSTORED_S = 600.0
_MOST_UNSTORED_BYTES = 64 << 20


class Recording:
    """All times are on the recorder's clock. The session's clock is set when it is built."""

    def __init__(self, request: RecordingRequest, seed: int, now: float) -> None:
        self.request, self.seed, self.id = request, seed, uuid.uuid4().hex
        self.planned_s = _planned_s(request, seed)
        self.path, self.study, self.journal = _create_journal(request, history.spare_path(self.id))
        self.begun: float | None = None
        self.kept_from = now  # where the session's samples, and so its duration, start
        self.ended = "interrupted"
        self.failure: str | None = None  # why not all of it could be stored
        self._events = 0
        self._opened = self._flushed = self._stored = now
        self._devices: dict[int, Description] = {}
        # All that makes the samples readable is repeated, so that no one place is vital.
        self._standing: dict[tuple[EntryKind, int], dict[str, Any]] = defaultdict(dict)
        self._recent_events: dict[int, Event] = {}
        self._repeated, self._repeat_s = now, _REPEATS_S[0]
        header = {
            "id": self.id,
            "utc": datetime.now(UTC).isoformat(),
            "subject": request.subject,
            "path": str(self.path),
            "host": socket.gethostname(),
            "replaces": fingerprint(self.path),
        }
        self._state(EntryKind.HEADER, header)
        self.set_metadata(seed=seed, ended=self.ended)
        self.journal.flush()
        history.note_start(self.id, self.path)
        if self.study != StudyEntry():
            self.set_metadata(study=self.study)
            keep_details(self.path.parent, request.subject, self.study.subject)

    @property
    def room_s(self) -> float:
        """How much longer the disk lasts."""
        rate = journal_bytes_per_s(self._devices.values())
        return seconds_of_room(self.journal.room_bytes, self.journal.bytes_written, rate)

    def room_warning(self) -> str | None:
        """Known once the devices are described."""
        if not self.room_s < self.planned_s < inf:
            return None
        return (
            f"The disk of {self.path.parent} has room for {rough_time(self.room_s)}, and this "
            f"recording is to last {rough_time(self.planned_s)}. Free some space, or stop and "
            "choose another folder."
        )

    def status(self, now: float) -> RecordingStatus:
        asked, elapsed_s = self.request, 0.0 if self.begun is None else now - self.kept_from
        journal, room_s = self.journal, self.room_s
        needed_s = FEW_MINUTES_S if self.planned_s == inf else self.planned_s - elapsed_s
        return RecordingStatus(
            str(self.path), asked.subject, asked.protocol, asked.duration, elapsed_s,
            journal.bytes_written, journal.writing, self.study.visit, journal.trouble,
            str(journal.spare_path) if journal.rescued else None,
            room_s if room_s < needed_s else None,
        )  # fmt: skip

    def begin(self, now: float) -> None:
        """Only a recording that has begun may replace a file."""
        self.begun = now
        self._state(EntryKind.HEADER, {"overwrite": self.request.overwrite})

    def end(self, reason: str) -> None:
        self.ended = reason
        self.set_metadata(ended=reason)

    def describe(self, device: int, description: Description) -> None:
        self._devices[device] = description
        self._state(EntryKind.DEVICE, description.to_json(), device)

    def add_packets(self, device: int, packets: list[Packet]) -> None:
        for kind, when, payload in packets:
            self.journal.add(kind, device, when, payload)

    def add_event(self, event: Event, replaces: int | None = None) -> int:
        """Store an event, or correct an earlier one. Returns its id."""
        if replaces is None:
            self._events += 1
        event_id = self._events if replaces is None else replaces
        self._recent_events[event_id] = event
        self._add_event(event_id, event)
        return event_id

    def log(self, table: str, when: float, row: Mapping[str, object]) -> None:
        """Add a row to a log. Only `when` moves to the session's clock: keep others relative."""
        self._add(EntryKind.LOG, when, [table, row])

    @property
    def metadata(self) -> dict[str, Any]:
        return self._standing[EntryKind.METADATA, 0]

    def set_metadata(self, **values: Any) -> None:
        self._state(EntryKind.METADATA, values)

    def keep_from(self, when: float) -> None:
        """Leave earlier samples, which belong to a test, out of the session."""
        self.kept_from = when
        self._state(EntryKind.SPAN, {"begin": when})

    def keep_until(self, when: float) -> None:
        self._state(EntryKind.SPAN, {"end": when})

    def flush_if_due(self, now: float) -> bool:
        """True if it was due. Sets `failure` once no disk has taken anything for too long."""
        if now - self._flushed < FLUSH_INTERVAL_S - 1e-9:
            return False
        self._flushed = now
        self.journal.flush()
        if now - self._repeated >= self._repeat_s:
            self._repeat()
            self._repeated, self._repeat_s = now, min(2 * self._repeat_s, _REPEATS_S[1])
        if self.journal.storing or self.journal.trouble is None:
            self._stored = now
        elif (
            now - self._stored > _MOST_UNSTORED_S
            or self.journal.bytes_in_memory > _MOST_UNSTORED_BYTES
        ):
            self.failure = f"{self._trouble()}, so the recording was stopped."
        return True

    def close(self) -> Path:
        """Waits for the disks, and returns the journal that has the most."""
        if not self.journal.close():
            self.failure = f"{self._trouble()}, so the end of the recording could not be stored."
        return self.journal.longest_path

    def discard(self) -> None:
        """Only for a recording whose devices never started."""
        for path in (self.close(), self.journal.spare_path):
            with suppress(OSError):
                path.unlink()
        history.forget(self.id)

    def _trouble(self) -> str:
        return trouble_text(self.journal.trouble or "stalled")

    def _repeat(self) -> None:
        for (kind, device), content in self._standing.items():
            self._add(kind, self._opened, content, device)
        while self._recent_events:
            self._add_event(*self._recent_events.popitem())

    def _state(self, kind: EntryKind, content: dict[str, Any], device: int = 0) -> None:
        self._standing[kind, device] |= plain(content)
        self._add(kind, self._opened, content, device)

    def _add_event(self, event_id: int, event: Event) -> None:
        self._add(EntryKind.EVENT, event.onset, {"id": event_id, "event": vars(event)})

    def _add(self, kind: EntryKind, when: float, content: Any, device: int = 0) -> None:
        self.journal.add(kind, device, when, encode(content))


def _planned_s(request: RecordingRequest, seed: int) -> float:
    run = expand(load_protocol(request.protocol), seed) if request.protocol else []
    return min(request.duration or inf, sum(item.duration for item in run) or inf)


def _create_journal(
    request: RecordingRequest, spare: Path
) -> tuple[Path, StudyEntry, JournalWriter]:
    target = Path(request.output or ".").absolute()
    is_folder = os.path.isdir(target) or (request.output or "").endswith(("/", "\\"))  # noqa: PTH112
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
            return path, StudyEntry(visit, run, details), JournalWriter(journal_path(path), spare)
        except FileExistsError as error:
            if not is_folder:  # otherwise another recorder took this name a moment ago
                raise InputError(
                    f"{path} is being recorded, or was interrupted. Choose another name; "
                    f"`hybridctl recover {quoted(path.parent)}` finishes an interrupted one."
                ) from error
        except OSError as error:
            raise InputError(f"Cannot create {path}: {error.strerror}. Choose another.") from error
