"""The recorder's part in looking back: its scratch files, live edits and running averages."""

import json
import shutil
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import convert
from typer.testing import CliRunner

from hybridctl import Event, InputError, open_session
from hybridctl.console.cli import app
from hybridctl.devices.base.streams import Chunk
from hybridctl.sessions.analysis.averages import AverageRequest
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.analysis.report.running import REGIONS, running_averages
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc.activities import ReviewOptions
from hybridctl.sessions.ipc.commands import FlagBad, RecordingRequest
from hybridctl.sessions.ipc.marks import ChannelEdit, EventEdit
from hybridctl.sessions.ipc.review import Recall, Revise, SoFar, Undo
from hybridctl.sessions.storage import editing, scrollback
from hybridctl.sessions.storage.live_session import LiveSession
from hybridctl.sessions.storage.marks import trial_edit
from support import wait_until
from support.bench import Bench, BenchModule
from support.formats import eeg, session
from support.report import imported


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(scrollback, "_WRITE_EVERY_S", 0.01)
    return folder


def so_far(bench, until_s=0.0):
    """As it travels, once the samples up to a time have reached the scratch files."""

    def recall():
        return convert(json.loads(encode(bench.command(Recall()))), SoFar)

    wait_until(lambda: LiveSession(recall()).duration > until_s)
    return recall()


def play(bench, until_s):
    while bench.recorder.now < until_s:
        bench.recorder.tick(bench.recorder.now + 0.5)


def report(path, *options):
    arguments = ["report", str(path), "--json", "-o", str(path.with_suffix(".html")), *options]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return json.loads(done.stdout)["sessions"][0]


@pytest.mark.parametrize(
    ("file", "kind", "site", "label", "part", "between"),
    [
        ("oddball-eeg/run1.csv", "evoked", "TP9", "2 - 1", "", (-9, -3)),
        (
            "motor-eeg/S001R03.edf",
            "rhythms",
            REGIONS,
            "T1+T2 - T0",
            "beta, motor cortex",
            (-50, -10),
        ),
        ("tapping-nirs/person2.nirs", "haemodynamics", "S10-D9", "1", "HbO", (0.1, 1)),
    ],
)
def test_a_replay_shows_its_response_and_ends_on_the_reports_average(
    data, tmp_path, file, kind, site, label, part, between
):
    path = imported(data / file, tmp_path)
    with open_session(path) as stored:
        duration = stored.duration
    with Bench(f"replay:{path}", ReviewOptions()) as bench:
        play(bench, duration / 2)
        early = running_averages(AverageRequest(so_far(bench, duration / 2 - 1)))
        play(bench, duration + 1)
        last = running_averages(AverageRequest(so_far(bench, duration - 1e-3)))
    assert (early.kind, last.kind) == (kind, kind)
    assert 0 < early.sites[0].averages[0].n < last.sites[0].averages[0].n

    live = {(s.name, a.label, a.part): a for s in last.sites for a in s.averages}
    assert between[0] < live[site, label, part].value < between[1]
    numbers, names = report(path), {"hbo": "HbO", "hbr": "HbR"}
    rows = {
        **{(r["channel"], r["label"], ""): (r["peak_uv"], r) for r in numbers["evoked"]},
        **{
            (r["channel"], r["label"], r["band"]): (r["change_percent"], r)
            for r in numbers["rhythms"]
        },
        **{
            (REGIONS, r["label"], f"{r['band']}, {r['channel']}"): (r["change_percent"], r)
            for r in numbers["regions"]
        },
        **{
            (r["pair"], r["label"], names[r["chromophore"]]): (r["change_um"], r)
            for r in numbers["haemodynamics"]
        },
    }
    assert live.keys() == rows.keys()
    for key, (value, row) in rows.items():
        found = live[key].value, live[key].low, live[key].high, live[key].n
        assert found == pytest.approx((value, row["low"], row["high"], row["n"]), 1e-3, 1e-4), key


def test_another_programs_markers_serve_as_trials(tmp_path):
    onsets = np.arange(3.0, 40)
    events = [Event(at, 0.0, "rare" if n % 4 == 0 else "often") for n, at in enumerate(onsets)]

    def signal(time):
        bumps = sum(np.exp(-(((time - at - 0.3) / 0.04) ** 2)) for at in onsets[::4])
        return (10 * bumps[:, None] + np.random.default_rng(0).normal(0, 3, (len(time), 2))) / 1e6

    streams = [eeg(signal, rate=250.0, seconds=45)]
    path = session(tmp_path / "s.h5", streams, [*events, Event(9.5, 0.0, "a note")])
    averages = running_averages(AverageRequest(str(path)))
    assert averages.trials == {"often": 27, "rare": 10}
    main = averages.sites[0].averages[0]
    assert (main.label, main.is_clear) == ("rare - often", True)
    assert (main.value, main.latency_s) == pytest.approx((10, 0.3), rel=0.15)
    named = running_averages(AverageRequest(str(path), None, ("often",), ("rare",)))
    assert named.sites[0].averages[0].label == "often - rare"


def test_live_edits_reach_the_session_and_can_be_undone_there(tmp_path):
    path = tmp_path / "s.h5"
    with Bench(
        "sim", ReviewOptions(), montage="motor-left", output=str(path), protocol="motor"
    ) as bench:
        bench.reach("recording")
        bench.run_until(lambda: len(LiveSession(bench.command(Recall())).trials) == 2, 120)
        bench.command(FlagBad())
        zero, seen = (now := so_far(bench)).zero, LiveSession(now)
        assert [trial.flags for trial in seen.trials] == [(), ("bad",)]
        with pytest.raises(InputError, match="no channel 'Oz'"):
            bench.command(Revise((ChannelEdit("Oz", "bad"),)))
        for edit in [
            ChannelEdit("c3", "bad"),
            trial_edit(seen.trials[1], False),
            EventEdit(None, Event(2.0, 0.0, "cough")),
            trial_edit(seen.trials[0], True),
            ChannelEdit("C5", "bad"),
        ]:
            assert bench.command(Revise((edit,), zero)).stored
        bench.command(Undo())
        assert bench.channels()["C3"]["problem"] == "marked bad"
        assert bad_channels(LiveSession(so_far(bench))) == {"C3": "marked bad"}
    with open_session(path) as stored:
        assert bad_channels(stored) == {"C3": "marked bad"}
        assert ["bad" in trial.flags for trial in stored.trials] == [True, False]
        (cough,) = [event for event in stored.events if event.label == "cough"]
        before_s = stored.trials[0].onset - cough.onset
        assert before_s == pytest.approx(seen.trials[0].onset - 2.0, abs=1e-5)
        assert cough.onset == pytest.approx(2.0, abs=0.02)
    for _ in range(2):
        editing.revise(path, lambda _, log: log.undoing())
    with open_session(path) as stored:
        assert "cough" not in [event.label for event in stored.events]
        assert not stored.trials[0].flags


def test_a_mark_made_while_setting_up_holds_for_that_subject(tmp_path):
    with Bench(BenchModule([5] * 4), ReviewOptions()) as bench:
        bench.reach("watching")
        assert not bench.command(Revise((ChannelEdit("C5", "bad"),))).stored
        for n, subject in enumerate(["A", "A", "B"]):
            request = RecordingRequest(str(tmp_path / f"{n}.h5"), subject, duration=1)
            bench.recorder.start_recording(request)
            bench.reach("watching")
    for n, expected in enumerate([{"C5": "marked bad"}, {"C5": "marked bad"}, {}]):
        with open_session(tmp_path / f"{n}.h5") as stored:
            assert bad_channels(stored, quality=[]) == expected


def test_scratch_files_keep_the_latest_samples_in_a_tenth_of_the_room(scratch, monkeypatch):
    monkeypatch.setattr(scrollback, "PAGE_BYTES", 1600)  # 100 rows
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=30 * 1600))
    (abandoned := scratch / "hybridctl-scrollback-killed").mkdir()
    (abandoned / "lock").touch()
    whole, kept = eeg(lambda time: time, seconds=2.5), scrollback.Scrollback()
    for rows in np.array_split(np.arange(1250), 7):
        kept.add(Chunk(whole.info, whole.time[rows], whole.data[rows]))
    wait_until(lambda: [each.end_row for each in kept.kept()] == [1250])
    (other := scrollback.Scrollback()).close()  # it spares the folder that is in use
    assert other.failure is None
    stream = LiveSession(SoFar(1.0, 3.0, kept.kept(), [], {}, {})).streams["eeg0"]
    assert np.allclose(stream.time, whole.time[900:] - 1)
    assert np.allclose(stream.between(0.99, 1.21)[1], whole.data[995:1105], atol=3e-3)
    assert len(list(scratch.glob("*/0.*"))) == 4
    kept.close()
    assert not list(scratch.iterdir())


def test_a_recording_does_not_need_the_scratch_files(tmp_path, monkeypatch):
    def refuse(**_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(scrollback, "tempfile", SimpleNamespace(gettempdir=refuse))
    with Bench(BenchModule([5] * 4), ReviewOptions(), output=str(tmp_path / "s.h5")) as bench:
        bench.reach("recording")
        bench.run(2)
        assert wait_until(lambda: bench.command(Recall()).failure) == "No space left on device"
    with open_session(tmp_path / "s.h5") as stored:
        assert stored.duration > 1.9
