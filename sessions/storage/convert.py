"""Turns a journal into a session. Runs as a child process, because HDF5 can crash outright.

The journal is deleted only after the session has been read back and given its name.
"""

import json
import signal
import sys
from contextlib import suppress
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.gc_tuning import collect_seldom
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX, free_name, partial_path
from hybridctl.sessions.storage.build import build_session
from hybridctl.sessions.storage.journal import JournalReader, try_lock
from hybridctl.sessions.storage.journal_index import JournalIndex, journal_index_journal
from hybridctl.sessions.storage.session import open_session, session_header


class _InUse(HybridctlError):
    """The journal's recorder is running."""


def convert(journal: Path) -> tuple[Path | None, str]:
    """Return the session (None if nothing had been recorded) and a warning, if any."""
    with journal.open("rb") as file:
        if not try_lock(file):
            raise _InUse(f"{journal} is still being written. End it with `hybridctl stop`.")
        reader = JournalReader(file, journal)
        journal_index = journal_index_journal(reader)
        if reader.damaged_bytes and not ("id" in journal_index.header and journal_index.devices):
            raise InputError(f"The start of {journal} is damaged. Keep the file, and report this.")
        wanted = journal.with_name(journal.name.removesuffix(JOURNAL_SUFFIX))
        path = _write(wanted, reader, journal_index) if journal_index.first_blocks else None
    warnings = []
    if path not in (None, wanted):
        warnings.append(f"{wanted.name} exists and was kept, so this session has another name.")
    if reader.damaged_bytes:
        kept = free_name(journal.with_suffix(".damaged"))
        journal.rename(kept)
        warnings.append(
            f"{reader.damaged_bytes} damaged bytes were skipped. The journal is now {kept}."
        )
    else:
        journal.unlink()
    return path, " ".join(warnings)


def _write(path: Path, reader: JournalReader, journal_index: JournalIndex) -> Path:
    partial_path(path).unlink(missing_ok=True)
    with suppress(InputError), open_session(path) as session:
        # A crash came between naming the session and deleting its journal, or this is a copy.
        same = session_header(session).recording_id == journal_index.header["id"]
        if same and session.metadata["journal"]["bytes"] >= reader.size:
            return path
    overwrite = bool(journal_index.header.get("overwrite"))
    if path.exists() and not overwrite:
        path = free_name(path)
    build_session(reader, journal_index, path, overwrite)
    return path


def main() -> None:
    collect_seldom()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        path, warning = convert(Path(sys.argv[1]))
        print(json.dumps({"path": path and str(path), "warning": warning}))
    except HybridctlError as error:
        in_use = isinstance(error, _InUse)
        print(json.dumps({"error": str(error), "exit_code": error.exit_code, "in_use": in_use}))
    except Exception as error:
        print(json.dumps({"error": f"The session could not be built: {error}."}))


if __name__ == "__main__":
    main()
