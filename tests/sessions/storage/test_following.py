"""A session that is built while it is recorded is the one that would be built afterwards."""

import shutil
import subprocess
import sys

import h5py
import numpy as np

from hybridctl.sessions.storage import columns
from hybridctl.sessions.storage.convert import Converter, convert
from hybridctl.sessions.storage.journal_reader import read_journal_header
from hybridctl.sessions.storage.orders import Finish, Follow
from hybridctl.sessions.storage.spool import Spool
from support import simulated_run


def datasets_of(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, item: found.update({name: item[()]} if hasattr(item, "shape") else {})
        )
    return found


def test_it_is_the_same_and_little_is_left_for_the_end(tmp_path, monkeypatch):
    def each_tick(now, recording):
        if now == 3:
            recording.keep_from(3.0011)

    def keep_journal(path):
        shutil.copy(path, tmp_path / "whole")
        return convert(path)

    monkeypatch.setattr(simulated_run, "convert", keep_journal)
    faults = "clock=0.004,loss=0.001,junk=0.001,reset=60"
    afterwards = simulated_run.record(tmp_path, faults, 110, "motor-left", each_tick=each_tick).path
    whole, journal = (tmp_path / "whole").read_bytes(), tmp_path / "followed.h5.journal"
    order = Follow(read_journal_header(tmp_path / "whole")["id"], ["absent", str(journal)])
    packed, pack_chunk = [], columns.pack_chunk
    with Spool() as spool:
        converter = Converter(spool)
        for length in range(0, len(whole), 33_333):
            journal.write_bytes(whole[:length])
            converter.catch_up(order)
        journal.write_bytes(whole)
        monkeypatch.setattr(columns, "pack_chunk", lambda *a: packed.append(a[0]) or pack_chunk(*a))
        followed, _ = converter.finish(Finish(str(journal)))
    np.testing.assert_equal(datasets_of(followed), datasets_of(afterwards))
    assert 1 <= sum(chunk.shape == (4000, 4) for chunk in packed) <= 3  # of the EEG's 13 chunks


def test_the_builder_loads_nothing_heavy():
    """It runs beside the recorder for the whole recording."""
    code = "import sys, hybridctl.sessions.storage.convert; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pydantic", "scipy", "matplotlib", "sklearn"} & set(loaded)
