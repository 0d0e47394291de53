"""Output files: checked before work starts, and never half-written or overwritten unasked."""

import os
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.signature import is_session

JOURNAL_SUFFIX = ".journal"


def journal_path(session: Path) -> Path:
    return session.with_name(session.name + JOURNAL_SUFFIX)


def safe_name(text: str) -> str:
    """Reduce a user's text to ASCII letters, digits and hyphens. May be empty."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "-", letters).strip("-")[:40]


def dated_name(folder: Path, *words: str) -> Path:
    parts = [f"{datetime.now():%Y-%m-%d_%H%M%S}", *map(safe_name, words)]
    return free_name(folder / ("_".join(filter(None, parts)) + ".h5"))


def free_name(path: Path) -> Path:
    """`path`, or the first of name-2, name-3… that no file or recording has."""
    names = (path if n == 1 else path.with_stem(f"{path.stem}-{n}") for n in count(1))
    return next(n for n in names if not (os.path.lexists(n) or os.path.lexists(journal_path(n))))


def check_output(path: Path, overwrite: bool = False, for_session: bool = False) -> None:
    """Raise `InputError` unless a new file can be written at `path`.

    Even with `overwrite`, only a session may replace a session, and nothing a journal.
    """
    folder = path.parent
    try:
        if not folder.is_dir():
            raise InputError(f"The folder {folder} does not exist. Create it, or choose another.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.suffix == JOURNAL_SUFFIX:
            raise InputError(f"{path} would be taken for an unfinished recording. Rename it.")
        if not for_session and path.is_file() and is_session(path):
            raise InputError(f"{path} is a session, and this output is not. Choose another name.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")
        if not folder.stat().st_mode & 0o222:  # root could write there, but was told not to
            raise InputError(f"The folder {folder} is read-only. Choose another with -o.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder with -o."
        ) from error


@contextmanager
def new_file(path: Path, overwrite: bool = False, for_session: bool = False) -> Iterator[Path]:
    """Yield a temporary name to write to. It becomes `path` only if the block succeeds."""
    check_output(path, overwrite, for_session)
    partial = partial_path(path)
    try:
        partial.unlink(missing_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        _publish(partial, path, overwrite)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise HybridctlError(
            f"Could not write {path}: {reason}. Free some space, or choose another folder."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def partial_path(path: Path) -> Path:
    return path.with_name(f".{path.stem}.partial{path.suffix}")


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _publish(partial: Path, path: Path, overwrite: bool) -> None:
    if not overwrite:
        with suppress(OSError):  # a link never replaces a file, but FAT has no links
            os.link(partial, path)
            sync_folder(path.parent)
            return
        check_output(path, for_session=True)
    partial.replace(path)
    sync_folder(path.parent)
