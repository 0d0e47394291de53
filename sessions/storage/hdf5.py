"""Opens HDF5 files that came from elsewhere, and shields HDF5 from failing disks."""

import io
from math import prod
from pathlib import Path
from typing import Any

import h5py

from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.common.signature import read_hdf5

_CACHE_BYTES = 1 << 20  # for each open dataset
_SLACK_BYTES = 64 << 20
_MAX_EXPANSION = 1000  # about the most that gzip achieves
_READ_WHOLE = ("events", "logs/", "metadata/", "spare/", "unreadable/")  # held to a tenth of that
COPY_AGAIN = "Copy it again from its source."


class Damaged(InputError):
    """Parts of the file may still be sound."""


def open_hdf5(path: Path, expected: str, advice: str, if_damaged: str = COPY_AGAIN) -> h5py.File:
    """Open for reading. Refuses a file that leads to other files, or claims an impossible size."""
    if not path.is_file():
        nearby = [str(other) for other in path.parent.glob("*.h5")]
        advice = did_you_mean(str(path), nearby) or " Check the name."
        raise InputError(f"There is no file {path}.{advice}")
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not {expected}. {advice}")
        file = read_hdf5(path, rdcc_nbytes=_CACHE_BYTES)
    except PermissionError as error:
        raise InputError(f"You may not read {path}. Ask its owner for access.") from error
    except BlockingIOError as error:
        raise InputError(f"Another program is writing {path}. Close it there first.") from error
    except OSError as error:
        raise Damaged(f"{path} is cut short or damaged. {if_damaged}") from error
    try:
        refusal = file.visititems_links(Audit(file, path).objection)
    except (OSError, KeyError, RuntimeError, ValueError, SystemError) as error:
        file.close()
        raise Damaged(f"{path} is damaged. {if_damaged}") from error
    if refusal:
        file.close()
        raise InputError(refusal)
    return file


class Audit:
    """Shown each part of a file, it objects to the first that must not be read."""

    def __init__(self, file: h5py.File, path: Path) -> None:
        self._file, self._path = file, path
        self._allowed_bytes = _SLACK_BYTES + _MAX_EXPANSION * path.stat().st_size

    def objection(self, name: str, link: Any) -> str | None:
        item = self._file[name] if isinstance(link, h5py.HardLink) else None
        dataset = item if isinstance(item, h5py.Dataset) else None
        if isinstance(link, h5py.ExternalLink) or (
            dataset is not None and (dataset.external or dataset.is_virtual)
        ):
            return (
                f"{self._path} keeps '{name}' in another file, which hybridctl does not follow. "
                "Save it as one self-contained file."
            )
        if dataset is not None:
            size = max(prod(dataset.shape or ()), prod(dataset.chunks or ()))
            read_whole = name.startswith(_READ_WHOLE) or name.endswith("/gaps")
            self._allowed_bytes -= size * dataset.dtype.itemsize * (10 if read_whole else 1)
        if self._allowed_bytes < 0:
            return (
                f"{self._path} claims far more data than a file of its size can hold. "
                "It is damaged: copy it again from its source."
            )
        return None


class GuardedFile(io.FileIO):
    """A new file for HDF5 to write, which hears of no failure: it would crash the process."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def __exit__(self, *_: object) -> None:
        self.close()
        self.raise_failure()

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    def write(self, content: Any, /) -> int:
        rest = whole = memoryview(content).cast("B")
        while rest and self._failure is None:
            try:
                rest = rest[super().write(rest) :]
            except OSError as error:
                self._failure = OSError(error.errno, error.strerror)  # without HDF5's buffer
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0


class PaddedFile(io.FileIO):
    """Reads as zeros beyond its end, so that HDF5 opens a file that was cut short."""

    _at = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._at = (1 << 50) + offset if whence == io.SEEK_END else offset
        return self._at

    def tell(self) -> int:
        return self._at

    def readinto(self, buffer: Any, /) -> int:
        view, size = memoryview(buffer).cast("B"), super().seek(0, io.SEEK_END)
        super().seek(min(self._at, size))
        view[:] = super().read(len(view)).ljust(len(view), b"\0")
        self._at += len(view)
        return len(view)
