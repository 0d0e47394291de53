"""Edits a stored session. A crash leaves it as it was, or with the whole revision.

HDF5 cannot change a file safely in place. So the file is copied byte for byte, the copy's events
and log of edits are rewritten, and the copy takes the original's name once it has been read back.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.disks import DISK_FULL
from hybridctl.sessions.common.file_access import (
    HeldOpen,
    copy_access,
    is_marked_read_only,
    remove_open_file,
    replace_file,
)
from hybridctl.sessions.common.locks import try_lock
from hybridctl.sessions.common.outputs import fingerprint, partial_path, sync_file, sync_folder
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc.marks import Revision
from hybridctl.sessions.storage.checksums import write_numbers
from hybridctl.sessions.storage.hdf5 import GuardedFile
from hybridctl.sessions.storage.marks import LOG, EditLog, edit_log, edited, log_row
from hybridctl.sessions.storage.session import Session, open_session
from hybridctl.sessions.storage.writer import write_events

Decide = Callable[[Session, EditLog], Revision]

_OTHER_EDITOR_S = 60.0
_RETRY_S = 0.05


def revise(path: Path, decide: Decide) -> Revision:
    """`decide` sees the session while no other editor can change it. Returns what it decided."""
    open_session(path).close()  # what is no session is refused before anything is made beside it
    real = path.resolve()  # a link to the session stays a link
    writable = real.stat().st_mode & 0o222 and os.access(real, os.W_OK)
    if not writable or is_marked_read_only(real.parent):
        raise InputError(f"{path} or its folder is read-only. Edit a copy, or make it writable.")
    draft = partial_path(real).with_suffix(".edit")
    try:
        with _only_editor(draft.with_suffix(".lock"), path):
            found = fingerprint(real)
            with open_session(path) as session:
                revision = decide(session, edit_log(session))
                events = edited(session.events, revision.edits)
                rows = [*session.log(LOG), {"time": 0.0} | log_row(revision, 0.0)]
            if revision.edits:
                try:
                    _write_draft(real, draft, events, b"".join(encode(r) + b"\n" for r in rows))
                    if fingerprint(real) != found:
                        raise HybridctlError(f"{path} was changed during the edit. Try again.")
                    replace_file(draft, real)
                    sync_folder(real.parent)
                finally:
                    draft.unlink(missing_ok=True)
            return revision
    except HeldOpen as error:
        raise HybridctlError(
            f"Another program has {path} open, so it is unchanged. Close it there first."
        ) from error
    except OSError as error:
        advice = "Check the disk, and that you may write in its folder."
        if error.errno in DISK_FULL:
            advice = "An edit needs room for a copy of the session. Free some space."
        raise HybridctlError(
            f"Could not edit {path}, which is unchanged: {error.strerror or error}. {advice}"
        ) from error


def _write_draft(source: Path, draft: Path, events: list[Event], log: bytes) -> None:
    draft.unlink(missing_ok=True)  # a crash may have left one
    with GuardedFile(draft) as target:
        copy_access(source, draft)
        with source.open("rb") as original:
            while block := original.read(1 << 20):
                target.write(block)
                target.raise_failure()
        with h5py.File(target, "r+", libver=("v110", "v110")) as file:
            write_events(file, events)
            logs = file.require_group("logs")
            logs.pop(LOG, None)
            write_numbers(logs, LOG, np.frombuffer(log, np.uint8))
        target.raise_failure()
        sync_file(target.fileno())
    try:
        with open_session(draft) as copy:
            whole = len(copy.events) == len(events) and len(copy.log(LOG)) == log.count(b"\n")
    except InputError:
        whole = False
    if not whole:
        raise OSError("the disk gave back other bytes than it was given")


@contextmanager
def _only_editor(lock: Path, session: Path) -> Iterator[None]:
    """The lock ends with its process, so a crash blocks no later edit."""
    deadline = monotonic() + _OTHER_EDITOR_S
    while monotonic() < deadline:
        with lock.open("ab") as file:
            if try_lock(file) != "busy" and _is_still_named(file.fileno(), lock):
                try:
                    yield
                finally:
                    remove_open_file(file, lock)
                return
        time.sleep(_RETRY_S)
    raise HybridctlError(f"Another hybridctl is editing {session}. Try again when it has finished.")


def _is_still_named(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
