"""An export can be copied to Windows and macOS, whichever system wrote it."""

import pytest

from hybridctl import InputError
from hybridctl.sessions.common import file_names
from support.formats import eeg, exported, session, sine, stream


def test_no_table_has_a_name_that_windows_reserves(tmp_path, monkeypatch):
    monkeypatch.setattr(file_names, "WINDOWS", True)
    source = session(tmp_path / "s.h5", [eeg(), stream("aux", ["GSR"], 50.0, sine)])
    folder, _ = exported(source, "csv", tmp_path / "tables")
    assert (folder / "auxiliary.csv").read_text().startswith("time,GSR,bad\n")
    assert "\nauxiliary.csv,GSR," in (folder / "channels.csv").read_text()


def test_no_two_names_in_a_dataset_differ_only_in_case(tmp_path):
    first = session(tmp_path / "1.h5", [eeg()])
    second = session(tmp_path / "2.h5", [eeg()], start="2026-03-02T09:30:05Z")
    root, _ = exported(first, "bids", tmp_path / "study", visit="Pre", task="Rest")
    with pytest.raises(InputError, match="--subject P01 if it is the same person"):
        exported(second, "bids", root, subject="p01")
    exported(second, "bids", root, visit="pre", task="rest")
    assert sorted(path.relative_to(root).as_posix() for path in root.rglob("*.bdf")) == [
        f"sub-P01/ses-Pre/eeg/sub-P01_ses-Pre_task-Rest_run-0{run}_eeg.bdf" for run in (1, 2)
    ]
