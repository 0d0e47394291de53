"""The "quality" and "signals" activities, on the emulator and on real recordings."""

import numpy as np
import pytest

from hybridctl import InputError, open_session
from hybridctl.devices.base.events import Event
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.analysis.quality.stored import quality_over_time
from hybridctl.sessions.ipc.activities import SignalsOptions
from hybridctl.sessions.ipc.commands import (
    RecordingRequest,
    SetLiveCleaning,
    SetTestCurrent,
    TuneOptics,
)
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from support.bench import Bench, BenchModule


def emulator(bench):
    return bench.recorder.devices[0]._link.module


def montage(folder, **keys):
    lines = ['eeg = ["C3", "FC3", "C5", "CP3"]', 'nirs = ["S1-D2", "S1-D1", "S2-D1", "S2-D2"]']
    lines += [f"{key} = {value}" for key, value in keys.items()]
    (folder / "cap.toml").write_text("\n".join(["[[module]]", *lines]))
    return str(folder / "cap.toml")


@pytest.mark.parametrize(
    ("gain", "rate"), [(1, 500), (2, 250), (4, 500), (6, 250), (8, 500), (12, 250), (24, 500)]
)
def test_impedance_through_the_real_bytes_at_every_gain(tmp_path, gain, rate):
    kohm = [5, 51, 330, 2000]
    with Bench("sim", montage=montage(tmp_path, eeg_gain=gain, eeg_rate=rate)) as bench:
        emulator(bench).sensors.impedance_ohm = np.array(kohm) * 1e3
        bench.command(SetTestCurrent(on=True))
        bench.run(3.5)
        rows = list(bench.channels().values())[:4]
    assert [row["name"] for row in rows] == ["C3", "FC3", "C5", "CP3"]
    assert [row["impedance_kohm"] for row in rows] == pytest.approx(kohm, rel=0.1)
    assert [row["verdict"] for row in rows] == ["good", "bad", "bad", "bad"]
    assert rows[3]["advice"] == "CP3: no contact. Add gel and part the hair."


def test_an_open_electrode_reads_bad_and_a_fix_shows():
    module = BenchModule([5, 5, 5, 1e6])
    with Bench(module) as bench:
        bench.command(SetTestCurrent(on=True))
        bench.run(4)
        row = bench.channels()["CP3"]
        assert (row["verdict"], row["impedance_kohm"]) == ("bad", None)
        assert {name for name, row in bench.channels().items() if row["verdict"] == "bad"} == {
            "CP3"
        }
        module.kohm[3] = 6
        assert bench.run_until(lambda: bench.channels()["CP3"]["verdict"] == "good") < 8
        assert bench.channels()["CP3"]["trend"][-1] == pytest.approx(6, rel=0.1)


def test_the_test_current_is_never_taken_for_muscle_mains_or_gamma():
    with Bench(BenchModule([5, 50, 330, 2000]), SignalsOptions()) as bench:
        for on, seconds in [(False, 4), (True, 8), (False, 6)]:
            bench.command(SetTestCurrent(on=on))
            for _ in range(5 * seconds):
                bench.run(0.2)
                quality = bench.snapshot("quality")
                assert not bench.recorder.activity(Quality).muscle()
                assert all((row["mains_uv"] or 0) < 10 for row in quality["channels"])
                assert all((row["muscle_uv"] or 0) < 10 for row in quality["channels"])
                bands = bench.snapshot("signals", parts=["bands"])["bands"]
                assert all((row["power_uv2"]["gamma"] or 0) < 6 for row in bands)
            assert [row["power_uv2"]["alpha"] for row in bands] == pytest.approx([50] * 4, rel=0.3)


@pytest.mark.parametrize("settings", [{"led_ma": 50, "nirs_gain": 1}, {"led_ma": 120}])
@pytest.mark.parametrize("brighter", [1, 5])
def test_tuning_finds_the_most_light_that_does_not_saturate(tmp_path, settings, brighter):
    with Bench("sim", montage=montage(tmp_path, **settings)) as bench:
        sensors = emulator(bench).sensors
        light = sensors.light
        sensors.light = lambda *arguments: brighter * light(*arguments)
        bench.run(0.5)
        bench.command(TuneOptics())
        with pytest.raises(InputError, match="being tuned"):
            bench.recorder.start_recording(RecordingRequest(str(tmp_path)))
        assert bench.run_until(lambda: not bench.snapshot("quality")["tuning"]) < 10
        assert "led_ma = 100" in bench.notices[-1]
        bench.run(5.5)
        assert 39 < max(row["light_percent"] or 0 for row in bench.channels().values()) <= 80


def test_optics_are_not_tuned_during_a_recording(tmp_path):
    with Bench("sim", output=str(tmp_path)) as bench, pytest.raises(InputError, match="Stop it"):
        bench.command(TuneOptics())


def test_a_viewer_gets_history_at_once_and_only_what_it_asks_for():
    with Bench("sim", SignalsOptions(), montage="motor-left") as bench:
        assert bench.snapshot("signals")["heart"] == {"bpm": None, "source": None}
        bench.run(15)
        bench.recorder.add_event(Event(bench.recorder.now - 2, 0, "[b]tap"))
        whole = bench.snapshot("signals", window_s=30, columns=30)
        for values in [
            whole["bands"][0]["history_uv2"],
            whole["haemoglobin"][0]["hbo_um"],
            whole["motion"][0]["history_g"],
        ]:
            assert values[:14] == [None] * 14
            assert None not in values[18:]
        trace = whole["traces"][0]
        assert all(
            -200 < a < b < 200 for a, b in zip(trace["low_uv"], trace["high_uv"], strict=True)
        )
        assert whole["heart"]["bpm"] == pytest.approx(60 * emulator(bench).person.heart_hz, abs=4)
        assert whole["markers"][-1] == {
            "age_s": 2,
            "duration_s": 0,
            "label": "[b]tap",
            "kind": "marker",
        }

        part = bench.snapshot("signals", parts=["bands"], channels=["C5"], columns=1000)
        assert "traces" not in part
        assert [row["name"] for row in part["bands"]] == ["C5"]
        assert None not in part["bands"][0]["history_uv2"][-150:]
        bench.snapshot("signals", columns=-5, window_s=float("nan"), trace_s=1e9, band="none")

        bench.command(SetLiveCleaning(on=True))
        cleaned = bench.snapshot("signals", parts=["haemoglobin"], window_s=30, columns=30)
        assert cleaned["cleaning"]
        assert None not in cleaned["haemoglobin"][0]["hbo_um"][18:]


def test_figures_are_unknown_during_a_gap_and_known_again_after_it():
    module = BenchModule([5] * 4)
    with Bench(module, SignalsOptions()) as bench:
        for silent in (False, True, False):
            module.silent = silent
            bench.run(4)
            seen = bench.snapshot("signals", window_s=12, columns=12)
            assert (seen["bands"][0]["power_uv2"]["alpha"] is None) == silent
            assert (seen["spectrum"]["peak_hz"]) == (None if silent else 10)
            assert (bench.channels()["C3"]["rms_uv"] is None) == silent
        assert seen["bands"][0]["history_uv2"][5:9] == [None] * 4


def test_replayed_eyes_closed_runs_show_alpha_rising(data):
    def alpha(path):
        with Bench(f"replay:{path}", SignalsOptions()) as bench:
            bench.run(20)
            seen = bench.snapshot("signals", parts=["bands"], channels=["O1", "O2"], window_s=20)
        return np.mean([value for row in seen["bands"] for value in row["history_uv2"] if value])

    opened = sorted(data.glob("motor-eeg/**/*R01.edf"))
    ratios = [alpha(str(path).replace("R01", "R02")) / alpha(path) for path in opened]
    assert len(ratios) == 2
    assert min(ratios) > 2


def test_replayed_jaw_clenching_is_flagged_and_the_alpha_after_it_is_not(data):
    flagged, advice = [], set()
    with Bench(f"replay:{data}/artefacts-eeg/blinks-jaw-alpha.txt") as bench:
        while bench.recorder.now < 80:
            bench.run(0.5)
            seen = bench.snapshot("quality")
            flagged += [bench.recorder.now] * bench.recorder.activity(Quality).muscle()
            advice |= {row["advice"].partition(": ")[2] for row in seen["channels"]}
    # A plot of 65–100 Hz shows four clenches from 8.4 to 14.3 s, and a jolt at 2.2 s.
    assert sum(8 < time < 16 for time in flagged) >= 6
    assert not [time for time in flagged if time > 16 or 4 < time < 7.5]
    assert "muscle. Ask them to relax their jaw, brow and neck." in advice


def test_a_stored_session_is_judged_as_it_was_live(tmp_path):
    path = tmp_path / "s.h5"
    with Bench("sim:loose=S1-D2", montage="motor-left", output=str(path), duration=12) as bench:
        bench.reach("done")
    with open_session(path) as session:
        live = quality_over_time(session, Thresholds())
        assert live == session.log("quality")
        session.log = lambda name: []
        stored = quality_over_time(session, Thresholds())
    assert [row["time"] for row in stored] == pytest.approx([5, 10, 12], abs=0.1)
    verdicts = {name: row["verdict"] for name, row in stored[-1]["channels"].items()}
    assert verdicts == {name: row["verdict"] for name, row in live[-1]["channels"].items()}
    assert [name for name, verdict in verdicts.items() if verdict != "good"] == ["S1-D2"]
