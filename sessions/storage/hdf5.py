"""Opens HDF5 files that came from elsewhere."""

from math import prod
from pathlib import Path
from typing import Any

import h5py

from hybridctl.processing.errors import InputError, did_you_mean

_CACHE_BYTES = 1 << 20  # for each open dataset
_SLACK_BYTES = 64 << 20
_MAX_EXPANSION = 1000  # about the most that gzip achieves
_READ_WHOLE = ("events", "logs/", "metadata/", "unreadable/")  # held to a tenth of that


def open_hdf5(path: Path, expected: str, advice: str) -> h5py.File:
    """Open for reading. Refuses a file that leads to other files, or claims an impossible size."""
    if not path.is_file():
        nearby = [str(other) for other in path.parent.glob("*.h5")]
        advice = did_you_mean(str(path), nearby) or " Check the name."
        raise InputError(f"There is no file {path}.{advice}")
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not {expected}. {advice}")
        file = h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES)
    except PermissionError as error:
        raise InputError(f"You may not read {path}. Ask its owner for access.") from error
    except OSError as error:
        raise InputError(
            f"{path} is cut short or damaged. Copy it again from its source."
        ) from error
    audit = _Audit(file)
    try:
        outside = file.visititems_links(audit.leads_outside)
    except (OSError, KeyError, RuntimeError, ValueError, SystemError) as error:
        file.close()
        raise InputError(f"{path} is damaged. Copy it again from its source.") from error
    if outside:
        file.close()
        raise InputError(
            f"{path} keeps '{outside}' in another file, which hybridctl does not follow. "
            "Save it as one self-contained file."
        )
    if audit.weighted_bytes > _SLACK_BYTES + _MAX_EXPANSION * path.stat().st_size:
        file.close()
        raise InputError(
            f"{path} claims far more data than a file of its size can hold. "
            "It is damaged: copy it again from its source."
        )
    return file


class _Audit:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.weighted_bytes = 0

    def leads_outside(self, name: str, link: Any) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return name if isinstance(link, h5py.ExternalLink) else None
        item = self._file[name]
        if not isinstance(item, h5py.Dataset):
            return None
        size = max(prod(item.shape or ()), prod(item.chunks or ())) * item.dtype.itemsize
        read_whole = name.startswith(_READ_WHOLE) or name.endswith("/gaps")
        self.weighted_bytes += size * (10 if read_whole else 1)
        return name if item.external or item.is_virtual else None
