"""Finds a finished session a place and a name, and never at another recording's cost."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.file_access import HeldOpen
from hybridctl.sessions.common.outputs import (
    fingerprint,
    free_name,
    journal_path,
    make_folder,
    partial_path,
)
from hybridctl.sessions.storage.history import rescue_folder
from hybridctl.sessions.storage.journal_set import JournalSet
from hybridctl.sessions.storage.orders import Finish
from hybridctl.sessions.storage.session import open_session, session_header
from hybridctl.sessions.storage.verify import verify
from hybridctl.sessions.storage.writer import SessionWriter


def save_somewhere(
    writer: SessionWriter, journal: JournalSet, header: Mapping[str, object], order: Finish
) -> tuple[Path, list[str]]:
    """In the folder that was asked for; else at home if it can, and in the rescue folder if not."""
    home = journal.home
    if order.folder is not None:
        return _save_in(Path(order.folder), writer, journal)
    if order.away:
        reason = "its disk does not answer"
    elif not os.path.isdir(home.parent):  # noqa: PTH112 (`Path` raises for a failing disk)
        reason = "that folder is gone"
    else:
        # A file that has appeared since the start is not the one that was to be replaced.
        as_it_was = header.get("replaces", fingerprint(home)) == fingerprint(home)
        try:
            return _save_as(home, writer, journal, as_it_was and bool(header.get("overwrite")))
        except HybridctlError as error:
            cause = error.__cause__
            reason = cause.strerror if isinstance(cause, OSError) and cause.strerror else ""
            reason = reason or "it cannot be written to"
    try:
        path, _ = _save_in(rescue_folder(), writer, journal)
    except HybridctlError as error:
        raise HybridctlError(
            f"{home.parent} did not take the session ({reason}). {error}"
        ) from error
    return path, [f"The session is in {path}, since {home.parent} did not take it ({reason})."]


def bring_home(writer: SessionWriter, journal: JournalSet, rescued: Path) -> Path:
    """A disk that was full may have room now that the journal is gone. Returns where it is."""
    with suppress(HybridctlError, OSError):
        writer.save(path := free_name(journal.home))
        rescued.unlink()
        return path
    return rescued


def _save_in(folder: Path, writer: SessionWriter, journal: JournalSet) -> tuple[Path, list[str]]:
    try:
        return _save_as(make_folder(folder) / journal.home.name, writer, journal, overwrite=False)
    except InputError as error:  # the journal is not at fault
        raise HybridctlError(str(error)) from error


def _save_as(
    wanted: Path, writer: SessionWriter, journal: JournalSet, overwrite: bool
) -> tuple[Path, list[str]]:
    if _is_saved_already(wanted, writer):
        with suppress(OSError):
            partial_path(wanted).unlink()
        return wanted, []
    promised = os.path.lexists(journal_path(wanted)) and not journal.has(journal_path(wanted))
    obstacle = "is taken"
    if not promised and (overwrite or not os.path.lexists(wanted)):
        try:
            writer.save(wanted, overwrite)
            return wanted, []
        except HybridctlError as error:
            if not isinstance(error.__cause__, HeldOpen):
                raise
            obstacle = "is open in another program"
    writer.save(path := free_name(wanted))
    return path, [f"{wanted.name} {obstacle} and was kept, so this session has another name."]


def _is_saved_already(path: Path, writer: SessionWriter) -> bool:
    """A crash came between naming the session and deleting its journal, or this is a copy."""
    with suppress(InputError, OSError, KeyError), open_session(path) as session:
        ours, theirs = writer.metadata["journal"], session.metadata["journal"]
        return (
            session_header(session).recording_id == writer.header.recording_id != ""
            and theirs["bytes"] >= ours["bytes"]
            and theirs["damaged_bytes"] <= ours["damaged_bytes"]
            and not verify(path).damage
        )
    return False
