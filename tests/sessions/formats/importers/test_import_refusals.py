"""Truncated, wrong and boastful files are refused, in little memory."""

import gzip
import os
import struct
import tracemalloc
import zlib
from contextlib import suppress

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hybridctl import InputError
from support.formats import imported, snirf_tree, write_edf, write_snirf, write_xdf, xdf_stream

SIGNAL = {"label": "C3", "data": np.zeros((3, 100))}
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def numbers(**claims):
    return xdf_stream(1, "EEG", 10, np.arange(20) / 10, [[1.0]] * 20, **claims)


def snirf_with(make):
    def write(path):
        write_snirf(path, snirf_tree() | {"data1/dataTimeSeries": None})
        with h5py.File(path, "a") as file:
            make(file["nirs/data1"], "dataTimeSeries")

    return write


def snirf_bomb(group, name):
    dataset = group.create_dataset(
        name, (1 << 26, 4), "f8", chunks=(1 << 16, 4), compression="gzip"
    )
    packed = zlib.compress(bytes(1 << 21))
    for start in range(0, 1 << 26, 1 << 16):
        dataset.id.write_direct_chunk((start, 0), packed)


def snirf_long_text(path):
    with h5py.File(write_snirf(path, snirf_tree())) as file:
        start = file["nirs/stim1/name"].id.get_offset()
    with path.open("r+b") as file:
        file.seek(start)
        file.write(struct.pack("<I", 2**31))


def mat_element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def mat_array(array_class, rows, content=b""):
    parts = [(6, struct.pack("<II", array_class, 0)), (5, struct.pack("<ii", rows, 1)), (1, b"d")]
    return mat_element(14, b"".join(mat_element(*part) for part in parts) + content)


def mat_nest(depth):
    return mat_array(1, 1, mat_nest(depth - 1)) if depth else mat_array(6, 0, mat_element(9, b""))


def raw(make):
    return lambda path: path.write_bytes(make())


CASES = {
    "empty": (raw(bytes), "not in a format"),
    "text": (raw(lambda: b"Dear all,\nsee you at 9\n" * 99), "not in a format"),
    "folder": (lambda path: path.mkdir(), "not a file"),
    "pipe": (lambda path: os.mkfifo(path), "not a file"),
    "absent": (lambda path: None, "Cannot read"),
    "edf signals": (lambda path: write_edf(path, [SIGNAL], 3, count=9999), "inside its header"),
    "edf samples": (
        lambda path: write_edf(path, [SIGNAL | {"samples": 99999999}], 3),
        "not one whole",
    ),
    "edf negative": (lambda path: write_edf(path, [SIGNAL | {"samples": -5}], 3), "-5 samples"),
    "edf no length": (lambda path: write_edf(path, [SIGNAL], 3, record_s=0), "length of 0 s"),
    "edf nan": (lambda path: write_edf(path, [SIGNAL | {"low": "nan"}], 3), "should be a number"),
    "xdf samples": (lambda path: write_xdf(path, numbers(count=2**32 - 1)), "far more data"),
    "xdf channels": (lambda path: write_xdf(path, numbers(channels=2**31)), "2147483648 channels"),
    "xdf chunk": (lambda path: write_xdf(path, numbers(), b"\x08" + b"\x7f" * 12), "cut short"),
    "xdf bomb": (raw(lambda: gzip.compress(b"XDF:" + bytes(1 << 22)) * 99), "far more data"),
    "xdf markers": (
        lambda path: write_xdf(path, xdf_stream(1, "M", 0, [1.0], ["a"])),
        "no samples",
    ),
    "mat cells": (raw(lambda: MAT_HEADER + mat_array(1, 2**31 - 1)), "far more data"),
    "mat sparse": (raw(lambda: MAT_HEADER + mat_array(5, 2**31 - 1)), "far more data"),
    "mat bytes": (raw(lambda: MAT_HEADER + struct.pack("<II", 14, 2**32 - 1)), "claims more"),
    "mat half complex": (
        raw(lambda: MAT_HEADER + mat_array(0x806, 1, mat_element(9, bytes(8))) * 2),
        "lacks a part",
    ),
    "mat nesting": (raw(lambda: MAT_HEADER + mat_nest(200)), "32 deep"),
    "mat other": (lambda path: savemat(path, {"x": 1}), "not a Homer recording"),
    "hdf5 other": (lambda path: h5py.File(path, "w").close(), "not SNIRF"),
    "snirf huge": (
        snirf_with(lambda g, n: g.create_dataset(n, (10**12, 4), "f8", chunks=True)),
        "far more data",
    ),
    "snirf unwritten": (
        snirf_with(lambda g, n: g.create_dataset(n, (200, 4), "f8")),
        "never written",
    ),
    "snirf text": (snirf_long_text, "far more data"),
    "snirf bomb": (snirf_with(snirf_bomb), "far more data"),
    "snirf link": (
        snirf_with(lambda g, n: g.update({n: h5py.ExternalLink("other.h5", "x")})),
        "another file",
    ),
    "snirf storage": (
        snirf_with(lambda g, n: g.create_dataset(n, (200, 4), "f8", external="other")),
        "another file",
    ),
    "snirf shape": (
        snirf_with(lambda g, n: g.create_dataset(n, data=np.ones((90, 4)))),
        "200 times",
    ),
    "snirf time": (
        lambda path: write_snirf(path, snirf_tree() | {"data1/time": -np.arange(200)}),
        "backwards",
    ),
    "snirf colour": (
        lambda path: write_snirf(path, snirf_tree() | {"probe/wavelengths": [760]}),
        "number 2",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_clear_refusal_in_little_memory(tmp_path, case):
    write, reason = CASES[case]
    write(path := tmp_path / "input")
    with suppress(InputError):
        imported(path)  # so that loading the reader is not counted
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=reason):
            imported(path)
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "name",
    [
        "motor-eeg/S001R01.edf",
        "formats/Simple_Probe.snirf",
        "formats/empty_streams.xdf",
        "tapping-nirs/person1.nirs",
    ],
)
def test_real_files_cut_anywhere_are_refused(data, tmp_path, name):
    whole, path = (data / name).read_bytes(), tmp_path / "cut"
    for length in [3, 20, 130, 300, *np.linspace(1001, len(whole) - 1, 8, dtype=int)]:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"cut short|not in a format"):
            imported(path)


def test_a_cut_xdf_can_be_salvaged(data, tmp_path):
    whole = data / "formats/clock_resets.xdf"
    (path := tmp_path / "cut.xdf").write_bytes(whole.read_bytes()[:200_000])
    part = imported(path, salvage=True).streams[0].data
    assert len(part) > 4000
    assert np.array_equal(part, imported(whole).streams[0].data[: len(part)])
