"""A script starts, marks and reads a recording, and can do it no harm."""

import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import islice

import numpy as np
import psutil
import pytest

import hybridctl as api
from hybridctl.console.scripting import listener
from hybridctl.console.viewer.starting import start_recorder
from hybridctl.sessions.ipc.commands import RecordingRequest, TakeSnapshot
from hybridctl.sessions.ipc.registry import registered
from support import ROOT, wait_until

STORED = ROOT / "tests/compatibility/format-1"
READER = """
import hybridctl
recorder = hybridctl.record("sim", montage="motor-left", output="s.h5", speed=20)
chunks = recorder.samples("eeg0")
recorder.mark("reading")
print("reading", flush=True)
for chunk in chunks:
    pass
"""


@pytest.fixture(autouse=True)
def in_the_commands_folder(hybridctl, monkeypatch):
    """Recorders that this process starts are then ended with the command's."""
    monkeypatch.chdir(hybridctl.folder)
    monkeypatch.setenv("HYBRIDCTL_TEST_TAG", hybridctl.environment["HYBRIDCTL_TEST_TAG"])


@contextmanager
def script(*arguments):
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_whole(path, at_least_s):
    with api.open_session(path) as session:
        eeg = session.streams["eeg0"]
        assert (len(eeg.gaps), session.metadata["ended"]) == (0, "stopped")
        assert len(eeg) >= at_least_s * eeg.rate
        return session.events


def test_what_a_script_reads_and_marks_is_what_the_session_holds():
    with api.record(
        devices=["sim"], montage="motor-left", subject="P07", output="s.h5"
    ) as recorder:
        stream = recorder.samples("eeg0")
        chunks = list(islice(stream, 5))
        marked = [recorder.mark("go", duration=0.5), recorder.mark(7)]
        time.sleep(0.6)  # busy, and it misses nothing
        chunks += recorder.samples("eeg0", wait=False)
        with api.connect() as second:
            second.mark("from another script")
        status = recorder.status()
        assert (status.recording, status.simulated, status.samples_lost) == (True, True, 0)
        assert "eeg0" in status.streams
        assert "C3" in status.quality
        sockets = [child.net_connections("inet") for child in psutil.Process().children()]
        assert not any(sockets)
        for call, message in [
            (lambda: recorder.samples("eeg"), "Did you mean 'eeg0'"),
            (recorder.decisions, "runs no brain switch"),
            (lambda: recorder.mark(" "), "needs 1 to 2000 characters"),
            (lambda: recorder.mark("go", -1), "cannot last"),
        ]:
            with pytest.raises(api.InputError, match=message):
                call()
    assert recorder.stop() == recorder.path
    assert not recorder.status().recording
    with pytest.raises(api.HybridctlError, match="recording is over"):
        recorder.mark("late")

    with api.open_session("s.h5") as session:
        markers = [event for event in session.events if event.kind == "marker"]
        assert [(e.label, e.duration) for e in markers] == [
            ("go", 0.5), ("7", 0), ("from another script", 0),
        ]  # fmt: skip
        assert [event.onset for event in markers[:2]] == pytest.approx(marked, abs=1e-4)
        eeg, data = session.streams["eeg0"], np.vstack([chunk.data for chunk in chunks])
        first = int(np.abs(eeg.data - data[0]).sum(axis=1).argmin())
        np.testing.assert_array_equal(eeg.data[first : first + len(data)], data)
        assert chunks[0].time[0] == pytest.approx(eeg.time[first], abs=0.02)
        assert (chunks[0].channels, chunks[0].unit, session.subject) == (eeg.channels, "V", "P07")
    assert not any(chunk.missed or chunk.lost for chunk in chunks)


def test_a_slow_reader_is_told_what_it_missed_and_an_error_still_saves(monkeypatch, caplog):
    monkeypatch.setattr(listener, "MOST_WAITING", 3)
    recorder = api.record("sim", montage="motor-left", output="s.h5", speed=10)
    before = next(recorder.samples("eeg0"))
    wait_until(lambda: recorder.status().elapsed_s > before.time[-1] + 2)
    after = next(recorder.samples("eeg0"))
    assert after.missed > 0
    assert after.missed == pytest.approx((after.time[0] - before.time[-1]) * after.rate - 1, abs=9)
    assert f"missed {after.missed} samples of eeg0" in caplog.text
    with pytest.raises(ZeroDivisionError), recorder:
        _ = 1 / 0
    assert_whole("s.h5", after.time[-1])


def test_a_frozen_script_and_then_a_killed_one_leave_a_whole_session(hybridctl):
    with script("-c", READER) as reader:
        assert reader.stdout.readline() == "reading\n"
        with api.connect() as watcher:
            reader.send_signal(signal.SIGSTOP)
            frozen_s = watcher.status().elapsed_s
            wait_until(lambda: watcher.status().elapsed_s > frozen_s + 30)
            reader.kill()
            killed_s = watcher.status().elapsed_s
            wait_until(lambda: watcher.status().elapsed_s > killed_s + 5)
    events = assert_whole(hybridctl.ok("stop").stdout.strip(), killed_s + 5)
    assert "reading" in [event.label for event in events]


def test_a_script_follows_one_of_the_consoles_runs_and_not_the_one_before():
    with start_recorder(["sim"], "motor-left", speed=20) as console:
        watching = api.connect(wait_until(lambda: next(iter(registered()), None)))
        with pytest.raises(api.HybridctlError, match="nothing to stop"):
            watching.stop()
        console.request(RecordingRequest("first.h5"))
        with watching:
            wait_until(lambda: watching.status().recording)
            assert watching.stop().name == "first.h5"
        wait_until(lambda: console.request(TakeSnapshot({})).status.phase == "watching")
        console.request(RecordingRequest("second.h5"))
        with api.connect() as joined:
            assert watching.stop().name == "first.h5"
            joined.mark("still going")
            events = assert_whole(joined.stop(), 0)
    assert "still going" in [event.label for event in events]


def test_what_cannot_start_is_refused_with_its_cause(tmp_path):
    with pytest.raises(api.HybridctlError, match="No recorder is running"):
        api.connect()
    with pytest.raises(api.InputError, match="above 0"):
        api.record("sim", duration=0)
    (tmp_path / "s.h5").touch()
    with pytest.raises(api.InputError, match="already exists"):
        api.record("sim", output=tmp_path / "s.h5")


def test_the_stimulus_example_records_its_own_trials():
    arguments = "--device", "sim", "--trials", 2, "--seconds", 0.3, "--visit", 2
    with script(ROOT / "examples/stimuli.py", *arguments) as example:
        said = example.stdout.read()
        assert example.wait() == 0
    events = assert_whole("P01_visit-02_run-01.h5", 1.6)
    marked = [(event.label, event.duration) for event in events if event.kind == "marker"]
    shown = [line for line in said.splitlines() if line.startswith(("Open", "Rest"))]
    assert marked == [("rest" if line == "Rest" else "move", 0.3) for line in shown]
    assert len(marked) == 4


def test_the_switch_example_acts_on_each_firing(tmp_path):
    shutil.copy(STORED / "model.json", tmp_path)
    replay = f"replay:{STORED / 'session.h5'}"
    recorder = api.record(replay, model="model.json", output="s.h5", speed=3)
    with recorder, script(ROOT / "examples/switch_action.py") as example:
        assert example.stdout.readline() == "Listening to the switch.\n"
        listening_s = recorder.status().elapsed_s
        decisions = list(recorder.decisions())
        lines = example.stdout.read().splitlines()
        assert example.wait() == 0
    fired = [d.time for d in decisions if d.fired and d.mode == "self-paced"]
    assert len(fired) >= len(lines) >= max(1, sum(when > listening_s for when in fired))
    assert [line.split()[0] for line in lines] == [f"{when:.1f}" for when in fired[-len(lines) :]]
    assert [line.split()[-1] for line in lines] == [("ON", "off")[n % 2] for n in range(len(lines))]
    with api.open_session("s.h5") as session:
        logged = [row for row in session.log("decisions") if row["mode"] == "cued"]
    assert [d.fired for d in decisions if d.mode == "cued"] == [row["fired"] for row in logged]
