"""The built-in model, personal models that lean on it, and models of the first release."""

import json
import subprocess
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import motor_model, released
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding import training
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import built_in_model, load_model, save_model
from hybridctl.sessions.analysis.decoding.training import train
from hybridctl.sessions.analysis.quality import bad_channels
from hybridctl.sessions.analysis.quality.stored import quality_rows
from hybridctl.sessions.experiment.models import BUILT_IN
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.writer import write_session
from support import skip
from support.decoding import MOTOR, Recorded, probabilities


def electrodes(run, places):
    def picked(s):
        return replace(s, channels=tuple(s.channels[n] for n in places), values=s.values[:, places])

    return run.changed("eeg", picked)


def joined(*parts):
    """From pairs of values and events."""
    starts = np.cumsum([0] + [len(values) / 160 for values, _ in parts])
    events = [
        (at + start, *more)
        for (_, each), start in zip(parts, starts, strict=False)
        for at, *more in each
    ]
    return np.vstack([values for values, _ in parts]), tuple(events)


def as_run(like, values, events):
    eeg = replace(like.streams[0], time=np.arange(len(values)) / 160, values=values)
    return Recorded((eeg,), events)


def rests(run):
    values = run.streams[0].values
    return [values[round(at * 160) :][:656] for at, _, name in run.events if name == "T0"]


@pytest.fixture(scope="module")
def after_rest(runs):
    parts = (np.vstack(rests(runs[1])), ()), (runs[2].streams[0].values, runs[2].events)
    return as_run(runs[2], *joined(*parts))


def test_the_script_rebuilds_the_shipped_weights(data, tmp_path):
    sessions = []
    for name in (f"S{p:03}R{r:02}" for p in motor_model.PEOPLE for r in motor_model.EXECUTED):
        write_session(
            path := tmp_path / f"{name}.h5", read_recording(data / f"motor-eeg/{name}.edf")
        )
        sessions.append(path)
    built, shipped = motor_model.build(motor_model.measure(sessions)), built_in_model()
    for ours, theirs in ((built, shipped), (built.fewer[0], shipped.fewer[0])):
        for part in ("cued", "paced"):
            one, other = (getattr(m, part).heads["eeg"].classifier.weights for m in (ours, theirs))
            assert one == pytest.approx(other, rel=0.02, abs=1e-4)
    assert BUILT_IN["motor"].stat().st_size < 10_000
    assert "Schalk" in shipped.pooled.about
    assert any("flatter" in text for text in evaluate_model(sessions[:1], shipped)["warnings"])


@pytest.mark.parametrize("places", [[7, 6, 5, 4, 3, 2, 1, 0], [0, 1, 2, 3], [0, 1, 2, 3, 4]])
def test_it_decides_after_a_rest_on_either_montage(after_rest, score, places):
    figures = score(electrodes(after_rest, places), load_model("motor"))
    assert figures["balanced_accuracy"] > 0.8
    assert len(figures["channels"]["eeg"]) == (8 if len(places) == 8 else 4)
    assert figures["switch"]["hit_rate"] > 0.6
    assert figures["switch"]["held_s"]["warming up"] == pytest.approx(30, abs=0.2)
    [warning] = figures["warnings"]
    assert "another amplifier" in warning


def test_it_names_the_electrodes_that_it_lacks(runs, score):
    with pytest.raises(InputError, match=r"needs the EEG channel CP3.*motor-left"):
        score(electrodes(runs[2], [0, 1, 2, 4]), built_in_model())


@pytest.mark.parametrize("gain", [0.1, 30])
def test_another_amplifiers_gain_changes_nothing(after_rest, score, gain):
    louder = after_rest.changed("eeg", lambda s: replace(s, values=s.values * gain))
    usual, other = (score(run, built_in_model()) for run in (after_rest, louder))
    assert probabilities(other) == pytest.approx(probabilities(usual), abs=1e-4)
    assert other["switch"]["firings"] == usual["switch"]["firings"]


def test_it_learns_how_loud_a_muscle_is_from_the_rest(after_rest, score):
    def burst(time):
        return 60e-6 * np.random.default_rng(0).normal(size=(len(time), 8)) * (abs(time - 100) < 10)

    figures = score(after_rest.plus("eeg", burst), built_in_model())
    assert figures["switch"]["held_s"]["muscle burst"] > 18


def test_with_no_rest_first_it_says_so_and_uses_neither_labels_nor_the_future(runs, score):
    figures = score(runs[2], built_in_model())
    assert figures["balanced_accuracy"] > 0.8
    assert any("begin with half a minute of rest" in text for text in figures["warnings"])
    assert not any(trial["fired"] for trial in figures["trials"] if trial["onset"] < 25)
    early = score(runs[2].labelled(["T0"] * 30).until(runs[2].events[20][0] + 4), built_in_model())
    assert probabilities(early) == pytest.approx(probabilities(figures)[:21], abs=1e-9)


def test_a_file_of_its_name_wins(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motor").mkdir()
    assert load_model("motor").pooled
    (tmp_path / "motor").rmdir()
    save_model(model, tmp_path / "motor")
    assert load_model("motor").pooled is None
    with pytest.raises(InputError, match="Did you mean 'motor'"):
        load_model("motr")


@pytest.mark.parametrize(
    ("places", "lean", "count"),
    [(range(8), True, 8), (range(7), True, 4), (range(1, 8), True, 0), (range(8), False, 0)],
)
def test_a_calibration_leans_on_it_where_its_electrodes_are(runs, stored, places, lean, count):
    session = stored(electrodes(runs[0].until(50), list(places)))
    assert len(train([session], replace(MOTOR, channels=(), lean=lean))[1]["leans_on"]) == count


def test_a_low_target_holds_on_rest_that_sits_higher(runs, model, stored):
    """Weaker rhythms look like movement to a fixed threshold."""
    path = stored(as_run(runs[2], 0.7 * np.vstack(rests(runs[2]) * 5), ()))
    fixed = model.model_copy(update={"paced": model.paced.model_copy(update={"steady": None})})
    now, before = (evaluate_model([path], each, false_per_min=0.5) for each in (model, fixed))
    assert now["switch"]["false_per_min"] <= 1 < before["switch"]["false_per_min"]
    assert any("Train it again" in text for text in before["warnings"])


def test_a_window_that_is_filling_is_no_lost_signal(runs, score, held_out):
    assert "no signal" not in held_out["switch"]["held_s"]
    assert 1 <= held_out["switch"]["held_s"]["warming up"] <= 2
    silent = score(runs[2].changed("eeg", lambda s: s.rows((s.time < 0.5) | (s.time > 10))))
    assert silent["switch"]["held_s"]["warming up"] <= 1
    assert silent["switch"]["held_s"]["no signal"] > 9


def test_training_holds_no_more_of_a_long_session_than_of_a_short_one(runs, stored, monkeypatch):
    monkeypatch.setattr(training, "_MOST_STEPS_S", 130.0)
    monkeypatch.setattr(bad_channels, "quality_rows", quality_rows)  # its memory counts too
    peaks = []
    for repeats in (1, 8):
        path = stored(
            as_run(runs[0], np.tile(runs[0].streams[0].values, (repeats, 1)), runs[0].events)
        )
        tracemalloc.start()
        assert train([path], MOTOR)[0].paced.steady
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_model_of_the_release_decides_as_it_did_there(runs, stored, tmp_path, monkeypatch):
    try:
        environment = released.unpack_release(tmp_path)
    except (OSError, subprocess.CalledProcessError):
        skip("the release is not in git's history here")
    monkeypatch.setenv("PYTHONPATH", environment["PYTHONPATH"])

    def release(*arguments):
        command = released.command(*map(str, arguments))
        return subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout

    release("train", stored(runs[0]), "-o", "m.json", "--false-per-min", 0.5)
    then = json.loads(release("evaluate", later := stored(runs[2]), "--model", "m.json", "--json"))
    now = evaluate_model([later], load_model(tmp_path / "m.json"))
    assert probabilities(now) == pytest.approx(probabilities(then), abs=1e-12)
    assert now["switch"]["firings"] == then["switch"]["firings"] != []
