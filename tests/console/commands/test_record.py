"""`record`, through the installed command."""

import signal

import h5py
import numpy as np
import pytest
import serial

from hybridctl import open_session
from support import wait_until
from support.capture_server import CaptureServer

GAINS = [4, 8, 12, 24]
CAPTURE_MONTAGE = f"""
[[module]]
eeg = ["C3", "FC3", "C5", "CP3"]
eeg_gain = {GAINS}
nirs = ["S1-D2", "S1-D1", "S2-D1", "S2-D2"]
"""


@pytest.mark.parametrize(
    ("transport", "waits"), [("pty", True), ("socket", True), ("socket", False)]
)
def test_real_capture_over_a_link(hybridctl, data, tmp_path, transport, waits):
    (tmp_path / "capture.toml").write_text(CAPTURE_MONTAGE)
    with CaptureServer((data / "m3ba/capture.bin").read_bytes(), transport, waits) as server:
        hybridctl.ok(f"record -d {server.address} --montage capture.toml --duration 4 -o s.h5")
    assert server.commands.endswith(b"P\rD\r")
    for number, gain in enumerate(GAINS, start=1):
        assert f"CEC{number}G{gain}\r".encode() in server.commands

    published = np.loadtxt(data / "m3ba/capture-eeg-decoded.csv", delimiter=",", skiprows=1)
    with open_session(tmp_path / "s.h5") as session:
        counts = {stream.kind: len(stream) for stream in session.streams.values()}
        assert counts == {"eeg": 1598, "nirs": 54, "accel": 159}
        assert not session.simulated
        eeg = session.streams["eeg0"].data
    np.testing.assert_allclose(eeg[: len(published)], published / GAINS, rtol=1e-12)
    low, high = np.percentile(eeg, [10, 90], axis=0)
    np.testing.assert_allclose((high - low) / 2, 3.74e-3, rtol=0.005)
    assert hybridctl.json("info s.h5")["unreadable"] == {"pieces": 1, "bytes": 9}


def test_motor_session_reads_with_plain_h5py(motor_session):
    with h5py.File(motor_session) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("hybridctl-session", 1)
        assert (file.attrs["subject"], file.attrs["simulated"]) == ("P01", True)
        labels = file["events/label"].asstr()[:]
        onsets, durations = file["events/onset"][:], file["events/duration"][:]
        assert (np.diff(onsets) >= 0).all()
        for label in ("move", "rest"):
            assert durations[labels == label].tolist() == [15.0] * 12
        kinds = sorted(stream.attrs["kind"] for stream in file["streams"].values())
        assert kinds == ["accel", "accel", "eeg", "eeg", "nirs", "nirs"]
        for stream in file["streams"].values():
            time = stream["time"][:]
            assert stream["data"].dtype == np.int32
            assert stream["data"].shape == (len(time), len(stream.attrs["channels"]))
            assert stream["gaps"].shape == (0, 2)
            np.testing.assert_allclose(np.diff(time), 1 / stream.attrs["rate"], rtol=1e-3)
            assert 0 <= time[0] < 0.1
            assert time[-1] > onsets[labels == "move"][-1] + 15
        eeg = file["streams/eeg0"]
        assert 5e-6 < np.std(eeg["data"][:, 0] * eeg.attrs["scale"][0]) < 50e-6
        assert file["streams/nirs0"].attrs["channels"][0] == "S1-D2 750"


def test_impedance_is_measured_around_a_recording_and_leaves_no_tone_in_it(motor_session):
    with open_session(motor_session) as session:
        before, after = session.log("impedance")
        assert before["time"] < 0 < session.duration < after["time"]
        assert len(before["kohm"]) == 8
        assert after["kohm"] == pytest.approx(before["kohm"], rel=0.2)
        assert len(session.log("quality")) >= session.duration // 5.5
        assert "test current" not in [event.label for event in session.events]
        eeg = session.streams["eeg0"].data
    wave = np.exp(2j * np.pi * 31.25 * np.arange(160) / 500)
    for end in (eeg[:160], eeg[-160:]):  # the tone would be 23 µV at the least
        assert np.abs(wave @ (end - end.mean(axis=0))).max() / 80 < 10e-6


def test_a_seed_repeats_a_run_and_default_names_never_collide(hybridctl):
    line = "record -d sim --protocol motor --duration 100 --speed 100 --subject ../x --seed"
    runs = [hybridctl.start(line, seed) for seed in (5, 5, 6)]
    paths = [run.communicate()[0].strip() for run in runs]
    assert sorted(paths) == sorted(str(path) for path in hybridctl.folder.iterdir())
    seen = []
    for path in paths:
        with open_session(path) as session:
            seen.append((session.trials, session.streams["eeg0"].data[:40_000].tolist()))
    assert seen[0] == seen[1] != seen[2]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_with_a_whole_session(hybridctl, tmp_path, number):
    process = hybridctl.start("record -d sim --protocol motor --speed 10 -o s.h5")
    wait_until(lambda: "2/24" in process.stderr.readline())
    for each in hybridctl.processes():
        each.send_signal(number)
    assert process.communicate()[0].strip() == str(tmp_path / "s.h5")
    assert process.returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]
    with open_session(tmp_path / "s.h5") as session:
        assert session.metadata["ended"] == "stopped"
        assert session.trials[0].duration == 15
        assert all(event.end < session.duration + 0.3 for event in session.events)


@pytest.mark.parametrize("option", ["", "--port 0"])
def test_a_served_emulator_is_marked_simulated(hybridctl, option):
    address = hybridctl.start(f"simulate --montage motor-left {option}").stdout.readline().strip()
    hybridctl.ok(f"record -d {address} --duration 2 -o s.h5")
    summary = hybridctl.json("info s.h5")
    assert summary["simulated"]
    assert summary["streams"][0]["samples"] >= 900
    assert summary["unreadable"]["bytes"] == 0


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("record", 2, "No device was chosen"),
        ("record -d ./ttyNone", 1, "There is no port ./ttyNone"),
        ("record -d sim --protocol motr", 2, "Did you mean 'motor'?"),
        ("record -d sim --montage nothing", 2, "no montage"),
        ("record -d sim -o missing/s.h5", 2, "does not exist"),
        ("record -d sim -o locked/s.h5", 2, "read-only"),
        ("record -d sim -o kept.h5", 2, "already exists"),
        ("record -d sim --duration -1", 2, "above 0"),
        ("record -d ./ttyNone --speed 2", 2, "--speed applies"),
        ("record -d replay:kept.h5", 2, "not in a format"),
        ("info kept.h5", 2, "not a hybridctl session"),
        ("info absent.h5", 2, "There is no file"),
        ("recover kept.h5", 2, "not a journal"),
    ],
)
def test_refusals_leave_nothing_behind(hybridctl, tmp_path, line, code, words):
    (tmp_path / "kept.h5").write_text("precious")
    (tmp_path / "locked").mkdir(mode=0o555)
    assert words in hybridctl.refuses(line, code=code)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["kept.h5", "locked"]
    assert (tmp_path / "kept.h5").read_text() == "precious"


def test_a_busy_port_is_refused(hybridctl):
    with CaptureServer(b"", "pty") as server, serial.Serial(server.address, exclusive=True):
        assert "in use" in hybridctl.refuses(f"record -d {server.address}", code=1)
    assert server.commands == b""


def test_a_silent_device_is_refused_and_still_stopped(hybridctl, tmp_path):
    with CaptureServer(b"", "pty") as server:
        assert "sent nothing" in hybridctl.refuses(f"record -d {server.address}", code=1)
    assert server.commands.endswith(b"P\rD\r")
    assert not list(tmp_path.iterdir())
