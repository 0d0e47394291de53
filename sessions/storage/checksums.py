"""Writes and reads a session's small parts so that no damage passes unnoticed.

HDF5 checksums its own structure and every chunk, but not text of varying length. So each dataset
of text, and each group with text among its attributes, has an attribute `crc32`. Each part has its
own: one can be rewritten without touching another. Sessions of version 0.1 have none.
"""

import json
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np

from hybridctl.processing.arrays import Samples
from hybridctl.sessions.common.plain_data import encode

CRC = "crc32"
SPARES = "spare"
FILTERS = {"shuffle": True, "compression": "gzip", "fletcher32": True}

# What h5py makes of HDF5's many ways to say that it cannot read something.
UNREADABLE = (
    OSError, KeyError, ValueError, TypeError, IndexError, AttributeError, RuntimeError, SystemError,
)  # fmt: skip


def write_attributes(group: h5py.Group, values: Mapping[str, Any]) -> None:
    """The group must track order. A tuple of strings is stored as an array."""
    group.attrs.pop(CRC, None)
    for key, value in values.items():
        group.attrs[key] = _stored(value) if isinstance(value, str | tuple) else value
    group.attrs[CRC] = _attributes_crc(group)


def check_attributes(group: h5py.Group) -> None:
    """Attributes that another program wrote after ours come after the checksum, and void it."""
    if list(group.attrs)[-1:] == [CRC] and group.attrs[CRC] != _attributes_crc(group):
        raise ValueError(f"the attributes of {group.name} fail their checksum")


def write_numbers(group: h5py.Group, name: str, values: Samples) -> None:
    shape = (max(1, min(len(values), 4096)), *values.shape[1:])
    group.create_dataset(name, data=values, chunks=shape, maxshape=(None, *shape[1:]), **FILTERS)


def write_text(group: h5py.Group, name: str, text: str | tuple[str, ...]) -> None:
    group[name] = stored = _stored(text)
    group[name].attrs[CRC] = _crc(np.ravel(np.array(stored, object)))


def read_text(dataset: h5py.Dataset) -> list[str]:
    """One item for a single text. Raises ValueError if it is not what was written."""
    items = np.ravel(np.array(dataset[()], object))
    if CRC in dataset.attrs and dataset.attrs[CRC] != _crc(items):
        raise ValueError(f"{dataset.name} fails its checksum")
    return [as_text(item) for item in items]


def write_spare(file: h5py.File, name: str, content: object) -> None:
    """A second copy of a small part, without which all the samples would be worth little."""
    spares = file.require_group(SPARES)
    spares.pop(name, None)
    text = np.frombuffer(encode(content), np.uint8)
    spares.create_dataset(name, data=text, chunks=(min(len(text), 1 << 20),), **FILTERS)


def read_spare(dataset: h5py.Dataset) -> Any:
    return json.loads(dataset[:].tobytes())


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _stored(text: str | tuple[str, ...]) -> Any:
    """HDF5 strings can hold neither NUL nor the stray surrogates of a mis-encoded argument."""
    if isinstance(text, tuple):
        return np.array([_stored(item) for item in text], h5py.string_dtype())
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def _attributes_crc(group: h5py.Group) -> int:
    values = (np.ravel(np.array(group.attrs[key], object)) for key in group.attrs if key != CRC)
    return _crc(item for value in values for item in value if isinstance(item, str | bytes))


def _crc(texts: Iterable[str | bytes]) -> int:
    """Of the texts in UTF-8, each followed by a zero byte."""
    raw = (t if isinstance(t, bytes) else t.encode(errors="surrogateescape") for t in texts)
    return zlib.crc32(b"".join(text + b"\0" for text in raw))
