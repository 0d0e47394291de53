"""The sessions of a study: finding them, and telling whose they are."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX
from hybridctl.sessions.common.signature import is_session
from hybridctl.sessions.storage.session import Session, session_header, stream_data

MOST_SESSIONS = 500
_MOST_FOLDERS = 5000
_SUFFIXES = (".h5", ".hdf5", JOURNAL_SUFFIX)
_PERSON = re.compile(
    r"(?<![a-z])(sub(?:j(?:ect)?)?|participant|person|patient|[sp])[-_ ]?(\d+)|sub-([a-z0-9]+)",
    re.IGNORECASE,
)
_RUN = re.compile(r"(?<![a-z])(run|r|ses(sion)?|block|part|day)[-_ ]?\d+", re.IGNORECASE)


def session_files(paths: Sequence[Path]) -> list[Path]:
    """Files as they are, and for a folder the sessions in it and below it."""
    found: list[Path] = []
    for path in paths:
        inside = sorted(_below(path)) if path.is_dir() else [path]
        if not inside:
            raise InputError(
                f"There is no session (.h5) in {path} or below it. Convert recordings of other "
                "formats with `hybridctl import`."
            )
        found += inside
    if len(found) > MOST_SESSIONS:
        raise InputError(f"One report takes {MOST_SESSIONS} sessions at most. Make several.")
    return found


def _below(folder: Path) -> Iterator[Path]:
    for count, (root, folders, names) in enumerate(os.walk(folder)):
        if count > _MOST_FOLDERS:
            raise InputError(
                f"{folder} holds over {_MOST_FOLDERS:,} folders. Name the study's own."
            )
        folders[:] = [name for name in folders if not name.startswith(".")]
        for file in (Path(root, name) for name in names if not name.startswith(".")):
            if file.is_file() and (file.suffix.lower() in _SUFFIXES or is_session(file)):
                yield file


def short_names(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the sessions apart."""
    for names in ([p.name for p in paths], [f"{p.absolute().parent.name}/{p.name}" for p in paths]):
        if len(set(names)) == len(names):
            return names
    return [f"{number}. {path.name}" for number, path in enumerate(paths, start=1)]


def subject_from_name(path: Path) -> str:
    """For a session that stores none: "sub-07" or "S001" in its name or its folder's, or else the
    name without its run's number."""
    folder = path.absolute().parent.name
    if match := _PERSON.search(path.stem) or _PERSON.fullmatch(folder):
        return match[0]
    return "/".join(filter(None, [folder, _RUN.sub("", path.stem).strip("-_ .")]))


def recording_marks(session: Session) -> set[str]:
    """Two sessions share one of these if one is a copy of the other, even a cleaned one."""
    marks = {session_header(session).recording_id, os.path.realpath(session.path)} - {""}
    for stream in session.streams.values():
        head = np.ascontiguousarray(stream_data(stream).data[:8192], float)
        if stream.kind != "aux" and len(np.unique(head)) > 100:
            marks.add(hashlib.sha256(head.tobytes()).hexdigest())
    return marks
