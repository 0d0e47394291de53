"""Reads all of a session, and says which parts are damaged."""

from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import h5py
from msgspec import Struct

from hybridctl.processing.arrays import Samples
from hybridctl.processing.errors import InputError
from hybridctl.sessions.storage.checksums import (
    CRC,
    UNREADABLE,
    check_attributes,
    read_text,
)
from hybridctl.sessions.storage.hdf5 import COPY_AGAIN, Audit, Damaged, PaddedFile
from hybridctl.sessions.storage.session import open_session

_DEEPEST = 4  # groups within groups; a session has three levels
_UNCHUNKED_ROWS = 1 << 16


class Damage(Struct):
    part: str  # its path in the file
    rows: tuple[int, int] | None = None  # from and until; None for all of it


class Verification(Struct):
    damage: list[Damage]
    complete: bool  # False for version 0.1, which put checksums only on samples and logs


def verify(path: Path) -> Verification:
    with open_parts(path) as parts:
        damage = list(parts.damage)
        for name, item in parts.items.items():
            damage += _damage_in(name, item)
        checksummed = bool(damage) or CRC in parts.items[""].attrs
        return Verification(damage, checksummed)


def check_small_parts(file: h5py.File, skipping: Container[str]) -> None:
    """For a file that has just been written."""
    parts = Parts(file, None)
    found = (_damage_in(name, item) for name, item in parts.items.items() if name not in skipping)
    if parts.damage or any(found):
        raise OSError("the disk gave back other bytes than it was given")


class Parts:
    """The groups and datasets that can be reached, by path, and those that cannot."""

    def __init__(self, file: h5py.File, audit: Audit | None) -> None:
        self.items: dict[str, h5py.Group | h5py.Dataset] = {"": file}
        self.damage: list[Damage] = []
        self._audit = audit
        self._seen: set[object] = set()
        self._enter("", file)

    def _enter(self, path: str, group: h5py.Group) -> None:
        try:
            names = list(group)
        except UNREADABLE:
            self.damage.append(Damage(path or "/"))
            return
        for name in names:
            inner = f"{path}/{name}".lstrip("/")
            try:
                link = group.get(name, getlink=True)
                if self._audit and (objection := self._audit.objection(inner, link)):
                    raise InputError(objection)
                if isinstance(link, h5py.SoftLink):
                    continue
                if (item := group[name]).id in self._seen:
                    continue
                self._seen.add(item.id)
            except UNREADABLE:
                self.damage.append(Damage(inner))
                continue
            self.items[inner] = item
            if isinstance(item, h5py.Group) and inner.count("/") < _DEEPEST:
                self._enter(inner, item)


@contextmanager
def open_parts(path: Path) -> Iterator[Parts]:
    """Raises `InputError` for what is no session, or so damaged that nothing can be found in it."""
    refused = False
    try:
        open_session(path).close()
    except Damaged:
        refused = True
    with ExitStack() as stack:
        try:
            file = stack.enter_context(h5py.File(stack.enter_context(PaddedFile(path)), "r"))
        except UNREADABLE as error:
            raise InputError(
                f"The start of {path} is damaged, so nothing in it can be found. {COPY_AGAIN}"
            ) from error
        parts = Parts(file, Audit(file, path))
        if refused and not parts.damage:
            parts.damage.append(Damage("/"))
        yield parts


def chunks_of(dataset: h5py.Dataset) -> Iterator[tuple[range, Samples | None]]:
    """Each chunk's rows and values. None stands for a damaged one."""
    step = dataset.chunks[0] if dataset.chunks else _UNCHUNKED_ROWS
    for start in range(0, len(dataset), step):
        values = None
        with suppress(*UNREADABLE):
            if dataset.chunks:  # HDF5 would give zeros for one that its index has lost
                dataset.id.read_direct_chunk((start, *[0] * (dataset.ndim - 1)))
            values = dataset[start : start + step]
        yield range(start, min(len(dataset), start + step)), values


def _damage_in(name: str, item: h5py.Group | h5py.Dataset) -> list[Damage]:
    found: list[Damage] = []
    try:
        if isinstance(item, h5py.Group):
            check_attributes(item)
        elif isinstance(item, h5py.Dataset) and (item.dtype.hasobject or not item.shape):
            read_text(item)
        elif isinstance(item, h5py.Dataset):
            for rows in (rows for rows, values in chunks_of(item) if values is None):
                last = found[-1].rows if found else None
                if last and last[1] == rows.start:
                    found[-1].rows = last[0], rows.stop
                else:
                    found.append(Damage(name, (rows.start, rows.stop)))
    except UNREADABLE:
        return [Damage(name or "/")]
    return found
