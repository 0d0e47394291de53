"""Reads MATLAB files, after checking every size that they claim."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from hybridctl.sessions.formats.importers.source import SourceFile

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINER_CLASSES, _SPARSE_CLASS, _LAST_PLAIN_CLASS = {1, 2, 3}, 5, 15
_COMPLEX_FLAG = 0x800
_MAX_DEPTH = 32


def read_variables(source: SourceFile, names: list[str]) -> dict[str, Any]:
    """Those of `names` that the file has: arrays, text, lists for cells and dicts for structs."""
    if not check_sizes(source):
        return _read_hdf5(source, names)
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):
        found = loadmat(source.path, variable_names=names, simplify_cells=True)
    return {name: _dense(value) for name, value in found.items()}


def check_sizes(source: SourceFile) -> bool:
    """Refuse a file that scipy could crash on. False if it is version 7.3, which is HDF5."""
    with source.path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            return False
        if len(header) < _HEADER_BYTES:
            raise source.damaged("it is cut short inside its header")
        _Checker(source, "<" if header.endswith(b"IM") else ">").check(memoryview(file.read()), 0)
    return True


def _dense(value: Any) -> Any:
    if not hasattr(value, "toarray"):
        return value
    matrix = value.tocsc()
    matrix.check_format()  # or an index out of range would write anywhere in memory
    return matrix.toarray()


class _Checker:
    """Walks a version 5 file's elements. scipy allocates what they claim, or crashes on it."""

    def __init__(self, source: SourceFile, order: str) -> None:
        self._source, self._order, self._left = source, order, source.byte_limit

    def check(self, data: memoryview, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise self._source.damaged(f"its variables nest more than {_MAX_DEPTH} deep")
        for kind, content in self._elements(data):
            if kind == _COMPRESSED:
                self.check(self._inflate(content), depth + 1)
            elif kind == _MATRIX:
                self._check_matrix(content)
                self.check(content, depth + 1)
            elif kind not in _NUMBER_TYPES:
                raise self._source.damaged(f"it has an element of the unknown type {kind}")

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        place = 0
        while place < len(data):
            if place + 8 > len(data):
                raise self._source.damaged("it is cut short")
            kind, size = struct.unpack_from(f"{self._order}II", data, place)
            if kind >> 16:  # the short form, whose content is inside the tag
                yield kind & 0xFFFF, data[place + 4 : place + 8][: kind >> 16]
                size = 0
            elif place + 8 + size > len(data):
                raise self._source.damaged("it is cut short, or claims more than it holds")
            else:
                yield kind, data[place + 8 : place + 8 + size]
            place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflate(self, content: memoryview) -> memoryview:
        inflated = zlib.decompressobj().decompress(content, self._left + 1)
        self._spend(len(inflated))
        return memoryview(inflated)

    def _check_matrix(self, matrix: memoryview) -> None:
        if not matrix:
            return
        parts = self._elements(matrix)
        flags = struct.unpack(f"{self._order}II", next(parts)[1])[0]
        array_class = flags & 0xFF
        if array_class > _LAST_PLAIN_CLASS:  # a function or an object, with no shape
            return
        shape = np.frombuffer(next(parts)[1], f"{self._order}u4").tolist()
        count = math.prod(shape)
        if array_class == _SPARSE_CLASS:
            self._spend(8 * count)
        elif count > len(matrix) // (8 if array_class in _CONTAINER_CLASSES else 1):
            raise self._source.too_large()
        if array_class not in _CONTAINER_CLASSES:
            # Its name, two indices if it is sparse, and its real and imaginary values.
            expected = 2 + 2 * (array_class == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)
            kinds = [kind for kind, _ in islice(parts, expected + 1)]
            if len(shape) < 2 or len(kinds) != expected or not _NUMBER_TYPES.issuperset(kinds):
                raise self._source.damaged("one of its arrays lacks a part, or has a wrong one")

    def _spend(self, count: int) -> None:
        self._left -= count
        if self._left < 0:
            raise self._source.too_large()


def _read_hdf5(source: SourceFile, names: list[str]) -> dict[str, Any]:
    """Version 7.3 is HDF5, with arrays transposed, text as numbers and cells as references."""
    from hybridctl.sessions.formats.importers.hdf5_values import Values
    from hybridctl.sessions.storage.hdf5 import open_hdf5

    values = Values(source)

    def read(item: Any, depth: int) -> Any:
        if depth > 2:  # a recording needs no more, and references can form a loop
            return None
        if not hasattr(item, "shape"):
            if "MATLAB_sparse" in item.attrs:
                raise source.damaged("it is a MATLAB 7.3 file with a sparse matrix; save it as -v7")
            return {name: read(item[name], depth + 1) for name in item}
        array = np.zeros(0) if item.attrs.get("MATLAB_empty") else values.array(file, item.name).T
        if item.attrs.get("MATLAB_class") == b"char":
            return array.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
        if array.dtype == object:
            return [read(file[reference], depth + 1) for reference in array.ravel()]
        return np.squeeze(array)

    with open_hdf5(source.path, "a MATLAB file", "Check the name.") as file:
        return {name: read(file[name], 0) for name in names if name in file}
