"""`import` and `export`, as commands."""

import os
import pty
from contextlib import suppress

import h5py
import mne
import numpy as np

from hybridctl import open_session
from support.formats import eeg, session, write_edf

UNDER_1_GB = ("sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh")


def test_a_recorded_run_goes_out_as_bids_and_comes_back(hybridctl, motor_session, tmp_path):
    done = hybridctl.ok("export --to bids -o study", motor_session)
    assert "SIMULATED" in done.stderr
    brain, blood = done.stdout.split()
    assert "aligned by" in hybridctl.ok("import -o back.h5", brain, blood).stderr
    with open_session(motor_session) as first, open_session(tmp_path / "back.h5") as second:
        assert second.simulated
        kept = [event for event in second.events if not event.label.startswith("BAD")]
        assert sorted(e.label for e in kept) == sorted(e.label for e in first.events)
        np.testing.assert_allclose(
            [e.onset for e in kept], [e.onset for e in first.events], atol=1e-5
        )
        for name in ("eeg0", "nirs0", "accel0"):
            ours, theirs = first.streams[name], second.streams[name]
            assert theirs.channels[: len(ours.channels)] == ours.channels
            expected = np.interp(theirs.time, ours.time, ours.data[:, 0])
            assert np.std(theirs.data[:, 0] - expected) < 0.3 * np.std(expected)
    assert mne.io.read_raw_snirf(tmp_path / blood, verbose="warning").info["nchan"] == 16


def test_a_terminal_shows_a_progress_bar(hybridctl, tmp_path):
    session(tmp_path / "s.h5", [eeg()])
    screen, terminal = pty.openpty()
    environment = hybridctl.environment | {"TERM": "xterm"}
    process = hybridctl.start("export s.h5 --to bdf -o s.bdf", stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as file:  # noqa: PTH123
        while data := file.read(4096):
            shown += data
    assert process.wait() == 0
    assert b"Writing EEG" in shown
    assert b"100%" in shown


def test_impossible_sizes_are_refused_under_a_memory_cap(hybridctl, tmp_path):
    signal = {"label": "C3", "data": np.zeros((1, 100)), "samples": 99999999}
    write_edf(tmp_path / "huge.edf", [signal], 1, claimed=99999999)
    with h5py.File(session(tmp_path / "huge.h5", [eeg()]), "a") as file:
        for name in ("data", "time"):
            file[f"streams/eeg0/{name}"].resize(10**11, axis=0)
    for line in ("import huge.edf -o out.h5", "export huge.h5 --to csv -o out"):
        done = hybridctl.run(line, prefix=UNDER_1_GB)
        assert (done.returncode, "claims" in done.stderr) == (2, True), done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["huge.edf", "huge.h5"]


def test_a_name_gives_the_format_of_an_export_but_not_of_a_session(hybridctl, tmp_path):
    session(tmp_path / "s.h5", [eeg()])
    hybridctl.ok("export s.h5 -o a.EDF")
    assert (tmp_path / "a.EDF").read_bytes().startswith(b"0       ")
    assert "b.edf is a hybridctl session" in hybridctl.ok("import a.EDF -o b.edf").stderr
    done = hybridctl.run("export s.h5 -o study")
    assert (done.returncode, "--to" in done.stderr) == (2, True)
