"""Locks on open files, which end with the process that holds them."""

import errno
import sys
from typing import IO, Literal

# What network shares and FUSE answer when they have no locks. 524 is Linux's own ENOTSUPP.
NO_LOCKS = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, 524)

# Windows keeps all others from reading a locked byte, so ours lies beyond any file's end.
_WINDOWS_LOCKED_BYTE = 1 << 40


def try_lock(file: IO[bytes]) -> Literal["locked", "busy", "no locks"]:
    try:
        if sys.platform == "win32":
            import msvcrt
            import os

            at = os.lseek(file.fileno(), 0, os.SEEK_CUR)
            os.lseek(file.fileno(), _WINDOWS_LOCKED_BYTE, os.SEEK_SET)
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(file.fileno(), at, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return "busy"
    except OSError:
        return "no locks"
    return "locked"
