"""Output files: checked before work starts, and never half-written or overwritten unasked."""

import errno
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.disks import DISK_FULL
from hybridctl.sessions.common.file_access import (
    HeldOpen,
    check_replaceable,
    is_marked_read_only,
    remove_file,
    replace_file,
    scratch_file,
)
from hybridctl.sessions.common.file_names import name_problem
from hybridctl.sessions.common.signature import is_session

JOURNAL_SUFFIX = ".journal"
_LONGEST_NAME = 255 - len(JOURNAL_SUFFIX)  # in bytes; a journal's name must fit beside it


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
    names = (path if n == 1 else with_tag(path, f"-{n}") for n in count(1))
    return next(n for n in names if not (os.path.lexists(n) or os.path.lexists(journal_path(n))))


def with_tag(path: Path, tag: str) -> Path:
    return _renamed(path, "", tag)


def check_name(path: Path) -> None:
    if problem := name_problem(path):
        raise InputError(f"Cannot create {path}. {problem}")


def make_folder(folder: Path) -> Path:
    check_name(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {folder}: {error.strerror}. Choose another.") from error
    return folder


def fingerprint(path: Path) -> list[int] | None:
    """Changes when the file is replaced. None if there is no file."""
    try:
        return [(found := path.stat()).st_size, found.st_mtime_ns]
    except OSError:
        return None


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
        check_name(path)
        if path.suffix == JOURNAL_SUFFIX:
            raise InputError(f"{path} would be taken for an unfinished recording. Rename it.")
        if not for_session and path.is_file() and is_session(path):
            raise InputError(f"{path} is a session, and this output is not. Choose another name.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")
        if is_marked_read_only(folder):  # root could write there, but was told not to
            raise InputError(f"The folder {folder} is read-only. Choose another with -o.")
        scratch_file(folder).close()
        check_replaceable(path)
    except HeldOpen as error:
        raise InputError(_held_open(path, error)) from error
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            raise InputError(f"The name {path.name} is too long. Choose a shorter one.") from error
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
            sync_file(written.fileno())
        _publish(partial, path, overwrite)
    except HeldOpen as error:
        raise HybridctlError(_held_open(path, error)) from error
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        advice = "Free some space, or choose" if error.errno in DISK_FULL else "Choose"
        raise HybridctlError(
            f"Could not write {path}: {reason}. {advice} another folder."
        ) from error
    finally:
        with suppress(OSError):
            remove_file(partial)


def _held_open(path: Path, error: HeldOpen) -> str:
    return f"Cannot replace {path}: {error.strerror}. Close it there, or choose another name."


def partial_path(path: Path) -> Path:
    if len(os.fsencode(path.name)) < 100:
        return _renamed(path, ".", ".partial")
    return path.with_name(f".{zlib.crc32(os.fsencode(path.name)):08x}.partial{path.suffix[:16]}")


def _renamed(path: Path, before: str, after: str) -> Path:
    """With text around its stem, which is shortened if the name would be too long."""
    stem = path.stem
    while stem and len(os.fsencode(before + stem + after + path.suffix)) > _LONGEST_NAME:
        stem = stem[:-1]
    return path.with_name(before + stem + after + path.suffix)


def sync_file(descriptor: int) -> None:
    """Make what was written survive a power cut. Some shares cannot, which is no failure."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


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
    replace_file(partial, path)
    sync_folder(path.parent)
