"""Renaming, removing and permissions, which Windows rules differently.

There, a file that any program has open can be neither replaced nor removed. Virus scanners and
search indexers open every new file for a moment, so a refusal is first waited out.
"""

import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from hybridctl.processing.clock import monotonic

WINDOWS = sys.platform == "win32"
PATIENCE_S = 2.0
_RETRY_S = 0.02


class HeldOpen(PermissionError):
    def __init__(self) -> None:
        super().__init__(errno.EACCES, "another program has it open, or it is read-only")


def replace_file(draft: Path, path: Path) -> None:
    _patiently(lambda: draft.replace(path))


def remove_file(path: Path) -> None:
    _patiently(lambda: path.unlink(missing_ok=True))


def remove_open_file(file: IO[bytes], path: Path) -> None:
    """While its lock still holds, where the system allows that. It stays if another has it open."""
    if WINDOWS:
        file.close()
    with suppress(OSError):
        path.unlink()


def check_replaceable(path: Path) -> None:
    """Raises `HeldOpen` now, rather than when the work is done."""
    if WINDOWS and path.is_file():
        _patiently(lambda: path.rename(path))


def is_marked_read_only(folder: Path) -> bool:
    """On Windows the mark only means that a folder has its own icon, as Documents has."""
    return not WINDOWS and not folder.stat().st_mode & 0o222


def scratch_file(folder: Path) -> IO[bytes]:
    """Unbuffered, and gone once it is closed or its process is."""
    if sys.platform == "win32":  # in a forbidden folder, `tempfile` tries names for hours
        path = folder / f".{os.urandom(4).hex()}"
        return open(path, "xb+", 0, opener=lambda at, how: os.open(at, how | os.O_TEMPORARY))
    return tempfile.TemporaryFile(dir=folder, buffering=0)


def copy_access(source: Path, draft: Path) -> None:
    """As far as the disk keeps such things, and this user may set them."""
    with suppress(OSError):
        shutil.copymode(source, draft)
    if sys.platform != "win32":
        for owner in (-1, source.stat().st_uid):
            with suppress(OSError):
                os.chown(draft, owner, source.stat().st_gid)


def _patiently(change: Callable[[], object]) -> None:
    deadline = monotonic() + PATIENCE_S
    while True:
        try:
            change()
            return
        except PermissionError as error:
            if not WINDOWS:
                raise
            if monotonic() > deadline:
                raise HeldOpen from error
        time.sleep(_RETRY_S)
