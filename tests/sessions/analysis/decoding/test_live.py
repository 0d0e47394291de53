"""The recorder decides as `evaluate` does, and `monitor` raises its alarms."""

import json
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.model import save_model
from hybridctl.sessions.analysis.decoding.playback import stream_infos
from hybridctl.sessions.analysis.decoding.training import cross_validate, train
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.activities import SwitchOptions, WorkloadOptions
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.recorder.activities.bci.switch import Switch
from hybridctl.sessions.recorder.activities.bci.workload import WorkloadGauge
from support.decoding import probabilities, simulated


def replayed(path, create, options, steps, shift=0.0, watch=lambda activity, now: None):
    """Feed an activity as the recorder would, in steps of these lengths. Returns its broadcasts."""
    messages = []
    with open_session(path) as session:
        infos, events = stream_infos(session), list(session.events)
        host = SimpleNamespace(now=shift, devices=[], streams=infos, recording=None)
        host.broadcast, host.notify, host.activity = messages.append, print, lambda _: None
        activity, start = create(host, options), -1.0
        for now in np.cumsum(steps):
            host.now = now + shift
            activity.tick(host.now)
            for event in (event for event in events if start < event.onset <= now):
                activity.on_event(Event(event.onset + shift, event.duration, event.label, "trial"))
            for info in infos:
                stream = session.streams[info.name]
                rows = slice(*np.searchsorted(stream.time, [start, now], "right"))
                activity.on_samples(Chunk(info, stream.time[rows] + shift, stream.data[rows]))
            watch(activity, now)
            start = now
    return plain(messages)


def lines(done, kind):
    return [line for line in map(json.loads, done.stdout.splitlines()) if line["type"] == kind]


@pytest.mark.parametrize(("longest_s", "shift"), [(0.15, 0.0), (0.9, 1234.567)])
def test_chunks_do_not_matter(hybrid_run, hybrid, stored, score, tmp_path, longest_s, shift):
    gapped = hybrid_run.until(70).changed(
        "eeg", lambda s: s.rows((s.time < 37) | (s.time > 48 - s.device))
    )
    save_model(hybrid[0], tmp_path / "m.json")
    steps = np.random.default_rng(0).uniform(0, longest_s, round(135 / longest_s))
    live = replayed(
        stored(gapped), Switch, SwitchOptions(str(tmp_path / "m.json"), mode="both"), steps, shift
    )
    offline = score(gapped, hybrid[0])
    cued = [each["probability"] for each in live if each["mode"] == "cued"]
    assert len(cued) >= 2
    assert cued == pytest.approx(probabilities(offline)[: len(cued)], abs=1e-6)
    fired = [
        each["time"] - shift for each in live if each["mode"] == "self-paced" and each["fired"]
    ]
    assert fired
    assert fired == pytest.approx([t for t in offline["switch"]["firings"] if t <= steps.sum()])


def test_blood_alone_can_drive_the_switch(hybrid_run, hybrid, stored, tmp_path):
    save_model(hybrid[0], tmp_path / "m.json")
    options = SwitchOptions(str(tmp_path / "m.json"), "nirs")
    live = replayed(stored(hybrid_run), Switch, options, np.full(440, 1.0))
    at = {each["time"]: each["probability"] for each in live}
    ends = {
        name: [at[t + 10] for t, _, label in hybrid_run.events[1:-1] if label == name]
        for name in ("move", "rest")
    }
    assert np.mean(ends["move"]) > np.mean(ends["rest"]) + 0.15


def test_neither_signal_is_called_lost_while_its_window_fills(hybrid_run, hybrid, stored, tmp_path):
    save_model(hybrid[0], tmp_path / "m.json")
    options, faults = SwitchOptions(str(tmp_path / "m.json")), set()
    live = replayed(
        stored(hybrid_run.until(30)),
        Switch,
        options,
        np.full(100, 0.25),
        watch=lambda activity, now: faults.add(activity.fault),
    )
    assert {each["held"] for each in live} == {"warming up", None}
    assert {each["without"] for each in live} == {"fNIRS: warming up", None}
    assert faults == {None}


def test_a_slipped_optode_is_no_lost_signal_while_eeg_decides(hybrid_run, hybrid, stored, tmp_path):
    save_model(hybrid[0], tmp_path / "m.json")
    slipped = hybrid_run.until(60).plus("nirs", lambda time: 0.5 * (time > 30))
    faults = []
    live = replayed(
        stored(slipped),
        Switch,
        SwitchOptions(str(tmp_path / "m.json")),
        np.full(50, 1.0),
        watch=lambda activity, now: faults.append(activity.fault),
    )
    assert live[-1]["without"].endswith("(jumped)")
    assert faults[-1] is None


def test_the_recorder_needs_no_heavy_library():
    code = (
        "import sys; import hybridctl.sessions.recorder.recorder;"
        "sys.exit(str({'sklearn', 'scipy', 'h5py'} & set(sys.modules) or ''))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr.strip() == b""


def test_a_signal_that_the_model_lacks_is_refused(model_file):
    with pytest.raises(InputError, match="only EEG"):
        Switch(None, SwitchOptions(str(model_file), "nirs"))
    with pytest.raises(InputError, match="--method workload"):
        WorkloadGauge(None, WorkloadOptions(str(model_file)))


def test_the_commands_train_evaluate_and_monitor_alike(hybridctl, runs, stored, tmp_path):
    hybridctl.ok("train -o m.json --active T1,T2 --rest T0", stored(runs[0]), stored(runs[1]))
    later = stored(runs[2].until(60))
    offline = hybridctl.json("evaluate --model m.json", later)
    assert "better than chance" in hybridctl.ok("evaluate --model m.json", later).stdout
    done = hybridctl.ok("monitor --model m.json --speed 200 -o live.h5 -d", f"replay:{later}")
    assert "research" in lines(done, "start")[0]["notice"]
    assert lines(done, "alarm") == []
    with open_session(tmp_path / "live.h5") as session:
        logged = session.log("decisions")
    for decisions in (lines(done, "decision"), logged):
        cued = [each["probability"] for each in decisions if each["mode"] == "cued"]
        assert cued == pytest.approx(probabilities(offline), abs=1e-9)
        fired = [each["time"] for each in decisions if each["mode"] != "cued" and each["fired"]]
        assert fired == pytest.approx(offline["switch"]["firings"])


def test_the_alarm_is_as_loud_for_a_lost_signal_as_for_movement(
    hybridctl, hybrid, stored, tmp_path
):
    save_model(hybrid[0], tmp_path / "m.json")
    run = simulated(1, [("move", "move", 2, 3, 2)] * 5 + [("rest", "rest", 0, 3, 20)])
    silent = run.changed("eeg", lambda s: s.rows((s.time < 42) | (s.time > 48)))
    done = hybridctl.ok("monitor --model m.json --speed 16 -d", f"replay:{stored(silent)}")
    alarms = {each["alarm"]: each["time"] for each in reversed(lines(done, "alarm"))}
    assert alarms["movement"] == pytest.approx(run.events[3][0] + 3, abs=0.3)
    assert 42 < alarms["signal lost"] <= 44.5
    assert 48 < lines(done, "clear")[0]["time"] < 54
    assert done.stderr.count("ALARM") == len(lines(done, "alarm"))


def test_monitor_ends_by_a_signal_or_a_missing_channel(hybridctl, model_file):
    assert "FC4" in hybridctl.refuses("monitor -d sim --montage motor-left --model", model_file)
    process = hybridctl.start("monitor -d sim --model", model_file)
    assert any('"decision"' in line for line in process.stdout)
    process.send_signal(signal.SIGTERM)
    assert json.loads(process.stdout.readlines()[-1])["type"] == "end"
    assert process.wait() == 0


@pytest.fixture(scope="module")
def nback():
    easy = ("0-back", "think", 0.15, 36, 6)
    hard = [(f"{n}-back", "think", 0.5 + n / 4, 60, 6) for n in (1, 2, 3)]
    return simulated(1, [each for one in hard * 3 for each in (easy, one)], "workload")


NBACK = TrainingOptions("workload", rest=("0-back",))


def test_workload_is_decoded_and_its_gauge_follows(nback, stored, tmp_path):
    model, figures = train([stored(nback)], NBACK)
    assert figures["balanced_accuracy"] > 0.75
    assert set(figures["signals"]) == {"eeg", "nirs", "both", "accel"}
    save_model(model, tmp_path / "m.json")
    levels = {}

    def watch(gauge, now):
        gauge.report({"workload": {}}, snapshot := Snapshot(None))
        levels[now] = snapshot.workload.level

    replayed(
        stored(nback.until(320)),
        WorkloadGauge,
        WorkloadOptions(str(tmp_path / "m.json")),
        np.ones(320),
        watch=watch,
    )
    assert levels[20] is None
    easy, hard = ([levels[at + 35] for at, *_ in nback.events[first:6:2]] for first in (0, 1))
    assert np.mean(hard) > 0.5 > np.mean(easy)


def test_workload_is_at_chance_on_shuffled_rounds(nback, stored):
    rng, still = np.random.default_rng(0), nback.changed("accel", lambda _: None)
    paths = [stored(still.labelled(rng.permutation(nback.labels))) for _ in range(4)]
    scores = [cross_validate([path], NBACK)["balanced_accuracy"] for path in paths]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.13)
