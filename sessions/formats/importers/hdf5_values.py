"""Reads values from others' HDF5 files, however they were stored and whatever size they claim."""

import math
import re
from typing import Any

import h5py
import numpy as np

from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Samples
from hybridctl.sessions.formats.importers.pieces import LazyRows
from hybridctl.sessions.formats.importers.source import SourceFile, decode_text


class Values:
    """Counts all that is read against the file's limit, before anything is allocated."""

    def __init__(self, source: SourceFile) -> None:
        self._source, self._left = source, source.byte_limit

    def array(self, group: h5py.Group, name: str | h5py.Reference) -> Samples:
        """Empty if the dataset is absent."""
        dataset = self._checked(group, name)
        return np.zeros(0) if dataset is None else np.asarray(dataset[()])

    def table(self, group: h5py.Group, name: str, samples: int, channels: int) -> Rows | None:
        """Rows of (samples, channels), read when they are asked for. None for another shape.

        MATLAB stores the transpose, and a single channel may have one dimension.
        """
        dataset: Any = self._checked(group, name)
        if dataset.shape not in [(samples, channels), (channels, samples), (samples * channels,)]:
            return None
        if dataset.ndim == 1 and channels > 1:
            return None
        path, place, is_turned = self._source.path, dataset.name, len(dataset) != samples

        def read(start: int, stop: int) -> Samples:
            with h5py.File(path, "r") as file:
                rows = file[place][:, start:stop].T if is_turned else file[place][start:stop]
            return _as_numbers(rows.reshape(-1, channels))

        return LazyRows(samples, read)

    def _checked(self, group: h5py.Group, name: str | h5py.Reference) -> h5py.Dataset | None:
        if not shape_of(group, name):
            return None
        dataset: Any = group[name]
        item_bytes = max(8, dataset.dtype.itemsize)
        self._left -= math.prod(dataset.shape) * item_bytes
        if self._left < math.prod(dataset.chunks or ()) * item_bytes:
            raise self._source.too_large()
        if dataset.size > 1 and not dataset.id.get_storage_size():
            raise self._source.damaged(f"'{dataset.name}' was never written")
        self._left -= self._text_bytes(dataset)
        if self._left < 0:
            raise self._source.too_large()
        return dataset

    def _text_bytes(self, dataset: h5py.Dataset) -> int:
        """Each string of variable length is stored as its length and a place, 16 bytes in all."""
        start = dataset.id.get_offset() if h5py.check_vlen_dtype(dataset.dtype) else None
        if start is None or dataset.id.get_storage_size() != 16 * dataset.size:
            return 0
        return int(np.fromfile(self._source.path, "<u4", 4 * dataset.size, offset=start)[::4].sum())

    def numbers(self, group: h5py.Group, name: str) -> Samples:
        return _as_numbers(self.array(group, name))

    def texts(self, group: h5py.Group, name: str) -> list[str]:
        values = np.ravel(self.array(group, name))
        if values.dtype == "S1" and len(values) > 1:  # MATLAB's array of characters
            return [decode_text(values.tobytes())]
        return [decode_text(v) if isinstance(v, bytes) else str(v) for v in values.tolist()]

    def text(self, group: h5py.Group, name: str) -> str:
        return next(iter(self.texts(group, name)), "")


def _as_numbers(values: Samples) -> Samples:
    """Integers stay integers. Some writers store numbers as text."""
    return values if values.dtype.kind in "iuf" else values.astype(np.float64)


def shape_of(group: h5py.Group, name: str | h5py.Reference) -> tuple[int, ...]:
    """Empty if the dataset is absent or holds nothing, and (1,) for a scalar."""
    dataset: Any = group.get(name)
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None or 0 in dataset.shape:
        return ()
    return tuple(dataset.shape) or (1,)


def numbered(group: h5py.Group, prefix: str) -> list[h5py.Group]:
    """The groups `prefix`, `prefix1`, `prefix2`… in the order of their numbers."""
    matches = filter(None, (re.fullmatch(rf"{prefix}(\d*)", name) for name in group))
    found = (group[match[0]] for match in sorted(matches, key=lambda match: int(match[1] or 0)))
    return [item for item in found if isinstance(item, h5py.Group)]
