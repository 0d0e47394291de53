"""Windows' rules for names and open files, imitated."""

import errno
from pathlib import Path
from types import SimpleNamespace

import pytest

from hybridctl import HybridctlError, InputError, open_session
from hybridctl.sessions.common import file_access, file_names, wording
from hybridctl.sessions.common.outputs import check_output, make_folder, new_file
from support.bench import Bench


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    monkeypatch.setattr(file_names, "WINDOWS", True)
    monkeypatch.setattr(file_access, "WINDOWS", True)
    monkeypatch.setattr(file_access, "PATIENCE_S", 0.2)


@pytest.fixture
def refusals(monkeypatch):
    """By a file's name, how many more times it can be neither renamed, replaced nor removed."""
    left = {}

    def guarded(change):
        def attempt(*paths, **options):
            for name in {Path(path).name for path in paths}:
                if left.get(name, 0) > 0:
                    left[name] -= 1
                    raise PermissionError(errno.EACCES, "Access is denied")
            return change(*paths, **options)

        return attempt

    for name in "rename", "replace", "unlink":
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    return left


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("aux.h5", "AUX for a device"),
        ("Con", "CON for a device"),
        ("nul.tar.gz", "NUL for a device"),
        ("PRN .csv", "PRN for a device"),
        ("com1.html", "COM1 for a device"),
        ("lpt².edf", "LPT² for a device"),
        ("10:30.h5", "no ':'"),
        ("why?.h5", "no '?'"),
        ("run.", "full stop"),
        ("run ", "space"),
        ("n" * 230, "shorter name or folder"),
    ],
    ids=lambda text: text[:12],
)
def test_a_name_that_windows_would_misread_is_refused_at_once(tmp_path, name, cause):
    for make in check_output, make_folder:
        with pytest.raises(InputError) as refusal:
            make(tmp_path / name)
        assert cause in str(refusal.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["auxiliary.csv", "s_aux.csv", "com10.h5", "con-1.h5", ".aux"])
def test_names_that_only_look_reserved_are_fine(tmp_path, name):
    with new_file(tmp_path / name) as partial:
        partial.write_text("kept")
    assert (tmp_path / name).read_text() == "kept"


def test_a_folder_with_the_read_only_mark_takes_files(tmp_path, monkeypatch):
    """Documents and Desktop have that mark."""
    tmp_path.chmod(0o555)
    assert not file_access.is_marked_read_only(tmp_path)
    monkeypatch.setattr(file_access, "WINDOWS", False)
    assert file_access.is_marked_read_only(tmp_path)


def test_a_virus_scanner_is_waited_out_and_a_spreadsheet_is_named(tmp_path, refusals):
    (table := tmp_path / "t.csv").write_text("old")
    with new_file(table, overwrite=True) as partial:
        partial.write_text("new")
        refusals["t.csv"] = 2
    refusals["t.csv"] = 10**6
    with pytest.raises(HybridctlError, match="another program has it open"):
        check_output(table, overwrite=True)
    assert (table.read_text(), list(tmp_path.iterdir())) == ("new", [table])


def test_a_session_that_cannot_replace_an_open_one_is_saved_beside_it(tmp_path, refusals):
    (old := tmp_path / "s.h5").write_text("old")
    with Bench("sim", montage="motor-left", output=str(old), overwrite=True, duration=1) as bench:
        refusals.update({"s.h5": 10**6, "s.h5.journal": 2})
        bench.reach("done")
    path = tmp_path / "s-2.h5"
    assert "s.h5 is open in another program and was kept" in str(bench.messages)
    assert (old.read_text(), sorted(tmp_path.iterdir())) == ("old", [path, old])
    with open_session(path) as session:
        assert len(session.streams["eeg0"]) > 0


@pytest.mark.parametrize(
    ("path", "typed"),
    [(r"C:\d\s.h5", r"C:\d\s.h5"), (r"C:\R&D\s.h5", r'"C:\R&D\s.h5"'), ("a (2)", '"a (2)"')],
)
def test_a_suggested_command_can_be_pasted(monkeypatch, path, typed):
    monkeypatch.setattr(wording, "sys", SimpleNamespace(platform="win32"))
    assert wording.quoted(path) == typed
