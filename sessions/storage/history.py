"""How this user's latest recordings ended, kept in the state folder for `status` and `recover`."""

import json
import re
import socket
from contextlib import suppress
from pathlib import Path

from msgspec import Struct, ValidationError, convert
from msgspec.structs import replace

from hybridctl.processing.clock import unix_time
from hybridctl.sessions.common.file_access import remove_file, replace_file
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX, journal_path
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc import registry
from hybridctl.sessions.storage.journal_reader import read_journal_header

_KEPT = 50


class PastRecording(Struct):
    id: str
    path: str  # of the session, or where it was meant to go
    recorder: str | None  # the token of the one at work on it, unless that was killed
    changed: float  # Unix time
    ended: str = "interrupted"  # as in the session's metadata
    saved: bool = False
    journal_bytes: int = 0  # that the session was built from
    error: str | None = None

    @property
    def live(self) -> bool:
        return self.recorder is not None and registry.is_running(self.recorder)

    def journal(self) -> Path | None:
        copies = journal_path(Path(self.path)), spare_path(self.id)
        return next((c for c in copies if read_journal_header(c).get("id") == self.id), None)


def rescue_folder() -> Path:
    """Holds the spare of each journal, and any session that could not be saved at home."""
    return state_folder().absolute() / "rescued"


def spare_path(recording_id: str) -> Path:
    return rescue_folder() / (_file_name(recording_id) + JOURNAL_SUFFIX)


def note_start(recording_id: str, path: Path) -> None:
    for past in _all()[:-_KEPT]:
        forget(past.id)
    _write(PastRecording(recording_id, str(path), registry.OWN_TOKEN, unix_time()))


def note(recording_id: str, **changes: object) -> None:
    if (past := find(recording_id)) is not None:
        _write(replace(past, changed=unix_time(), **changes))


def forget(recording_id: str) -> None:
    with suppress(OSError):
        remove_file(_entry(recording_id))


def find(recording_id: str) -> PastRecording | None:
    return _read(_entry(recording_id))


def last_ended() -> PastRecording | None:
    return next((past for past in reversed(_all()) if not past.live), None)


def _all() -> list[PastRecording]:
    entries = filter(None, map(_read, _folder().glob("*.json")))
    return sorted(entries, key=lambda past: past.changed)


def _read(path: Path) -> PastRecording | None:
    try:
        return convert(json.loads(path.read_bytes()), PastRecording)
    except (OSError, ValueError, ValidationError):
        return None


def _write(past: PastRecording) -> None:
    """A recording must not fail for want of this note."""
    with suppress(OSError):
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        (draft := _entry(past.id).with_suffix(".new")).write_bytes(encode(past))
        replace_file(draft, _entry(past.id))


def _folder() -> Path:
    return state_folder() / "history" / socket.gethostname()  # homes can be shared


def _entry(recording_id: str) -> Path:
    return _folder() / f"{_file_name(recording_id)}.json"


def _file_name(recording_id: str) -> str:
    """An id comes from a journal, which may come from anywhere."""
    return re.sub(r"[^0-9a-f]", "", recording_id)[:32] or "none"
