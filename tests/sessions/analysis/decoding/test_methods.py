"""Every method, on real recordings where there are any, and fusion on the simulated person."""

from dataclasses import replace

import numpy as np
import pytest

from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import load_model, save_model
from hybridctl.sessions.analysis.decoding.training import cross_validate, train
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.writer import write_session
from support.decoding import MOTOR, motor_trials, real_run, simulated


@pytest.fixture(scope="module")
def tapping(data, tmp_path_factory):
    """Onsets with no durations, and no rest label."""
    path = tmp_path_factory.mktemp("tapping") / "tapping.h5"
    write_session(path, read_recording(data / "tapping-nirs" / "person3.nirs"))
    return path


@pytest.mark.parametrize(
    "method", ["default", "hybrid", "per-site", "slope", "ranked", "ranked-lda"]
)
def test_real_tapping_is_told_from_the_time_between(tapping, method, tmp_path):
    model, figures = train([tapping], TrainingOptions(method))
    assert figures["balanced_accuracy"] >= 0.75
    save_model(model, tmp_path / "model.json")
    assert evaluate_model([tapping], load_model(tmp_path / "model.json"))["auc"] > 0.9


@pytest.mark.parametrize("method", ["spectral", "hybrid"])
def test_real_movement_is_decoded_without_the_next_trial(runs, stored, method):
    figures = cross_validate([stored(run) for run in runs], replace(MOTOR, method=method), False)
    assert figures["balanced_accuracy"] > 0.75
    assert figures["cross_validation"] == "3 folds of sessions"
    assert not any("next trial" in warning for warning in figures["warnings"])


def test_a_method_that_reads_into_the_next_trial_says_so(hybrid_run, stored):
    hurried = tuple((10.0 + 6 * n, 6.0, ("move", "rest")[n % 2]) for n in range(20))
    path = stored(replace(hybrid_run, events=hurried).until(140).changed("accel", lambda _: None))
    figures = cross_validate([path], TrainingOptions("slope"), False)
    assert "next trial" in figures["warnings"][-1]


def test_transfer_survives_a_change_of_background(hybrid_run, stored, score):
    model, _ = train([stored(hybrid_run)], TrainingOptions("transfer"))
    quieter = hybrid_run.changed("eeg", lambda stream: replace(stream, values=stream.values / 3))
    calls = [
        [t["probability"] for t in score(run, model)["trials"]] for run in (hybrid_run, quieter)
    ]
    assert calls[1] == pytest.approx(calls[0], abs=1e-6)
    assert model.better_than_chance
    assert model.cued.measures["eeg"].span == (-1, 13)  # with the rebound


def test_ranked_features_tell_three_classes(stored):
    kinds = [
        ("hand", "move-right", 3, 10, 14),
        ("foot", "move-left", 3, 10, 14),
        ("rest", "rest", 0, 10, 4),
    ]
    options = TrainingOptions("ranked-lda", separate=True)
    figures = cross_validate(
        [stored(simulated(2, kinds * 8).changed("accel", lambda _: None))], options, False
    )
    assert figures["classes"] == ["rest", "foot", "hand"]
    assert np.sum(figures["confusion"], axis=1).tolist() == [8, 8, 8]
    assert figures["better_than_chance"]


def test_other_people_serve_a_new_person_and_help_a_short_calibration(data, runs, stored, score):
    others = [stored(real_run(data, person, 3), f"P{person}") for person in (1, 2, 5, 7, 8, 12)]
    pooled, figures = train(others, MOTOR)
    assert figures["cross_validation"] == "6 folds of people"
    assert score(runs[2], pooled)["balanced_accuracy"] > 0.8
    short = [stored(runs[0].until(50))]
    alone, helped = (train(short, replace(MOTOR, base=b, lean=False))[0] for b in (None, pooled))
    assert score(runs[2], helped)["auc"] >= score(runs[2], alone)["auc"]
    assert score(runs[2], helped)["trials"] != score(runs[2], alone)["trials"]


def test_fusion_is_no_worse_than_the_better_signal(stored):
    """With noisy EEG, so that neither signal is perfect. One run is too few trials to tell."""
    rng = np.random.default_rng(0)
    runs = (
        simulated(seed, motor_trials(seed, effort=1.5), "motor-left")
        .plus("eeg", lambda time: rng.normal(0, 22e-6, (len(time), 4)))
        .changed("accel", lambda _: None)
        for seed in (2, 3, 4)
    )
    signals = [cross_validate([stored(run)], switch=False)["signals"] for run in runs]
    eeg, nirs, both = (
        np.mean([each[name]["balanced_accuracy"] for each in signals])
        for name in ("eeg", "nirs", "both")
    )
    assert both >= max(eeg, nirs)
    assert min(eeg, nirs) > 0.55


@pytest.mark.parametrize("failed", ["eeg", "nirs"])
@pytest.mark.parametrize(
    "failure",
    [
        lambda s: None,
        lambda s: s.rows(s.time < 5),
        lambda s: replace(s, values=0 * s.values),
        lambda s: (
            replace(s, values=s.values * np.random.default_rng(0).uniform(0.1, 2, s.values.shape))
            if s.kind == "nirs"
            else replace(s, values=np.nan * s.values)
        ),
    ],
    ids=["absent", "silent", "dead", "garbled"],
)
def test_fusion_carries_on_when_a_signal_fails(hybrid_run, hybrid, score, failed, failure):
    figures = score(
        hybrid_run.until(200).changed("accel", lambda _: None).changed(failed, failure), hybrid[0]
    )
    working = "nirs" if failed == "eeg" else "eeg"
    assert figures["confusion"] == figures["signals"][working]["confusion"]
    assert figures["balanced_accuracy"] > 0.7
    assert figures["switch"]["hit_rate"] > 0
    assert any("decides alone" in text or "without" in text for text in figures["warnings"])


def test_a_model_of_long_trials_decides_short_ones_in_time(hybrid_run, hybrid, score):
    short = replace(
        hybrid_run, events=tuple((at, 3.0, label) for at, _, label in hybrid_run.events)
    )
    assert len(score(short.until(short.events[3][0] + 3), hybrid[0])["trials"]) == 4
    assert score(short.changed("accel", lambda _: None), hybrid[0])["balanced_accuracy"] > 0.7


def test_movement_that_could_explain_a_result_is_warned_of(hybrid_run, hybrid, stored):
    assert not hybrid[1]["signals"]["accel"]["better_than_chance"]
    onsets = np.array([at for at, _, label in hybrid_run.events if label == "move"])

    def tremor(time):
        return (
            0.03
            * np.sin(15 * time)
            * ((time > onsets) & (time < onsets + 10)).any(axis=1, keepdims=True)
        )

    figures = cross_validate(
        [stored(hybrid_run.plus("accel", tremor))], TrainingOptions("slope"), False
    )
    assert figures["signals"]["accel"]["balanced_accuracy"] > 0.9
    assert "movement could explain" in figures["warnings"][-1]
