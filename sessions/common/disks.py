"""What a file system says of itself, as far as it can be believed."""

import errno
import shutil
from pathlib import Path

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # EFBIG: a file on FAT ends at 4 GB


def free_bytes(folder: Path) -> int | None:
    """None if it is not known. A ramfs and some shares say 0 and take whatever is written."""
    try:
        return shutil.disk_usage(folder).free or None
    except OSError:
        return None


def has_room(folder: Path, size: float) -> bool:
    """False only if it is known that `size` bytes will not fit."""
    return (free := free_bytes(folder)) is None or free >= size
