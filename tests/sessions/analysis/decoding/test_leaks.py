"""A decision may use neither labels, nor the future, nor slow waves that follow the cue."""

from dataclasses import replace

import numpy as np
import pytest

from hybridctl.sessions.analysis.decoding.training import cross_validate
from support.decoding import MOTOR, Recorded, probabilities


def test_a_real_persons_movement_is_decoded(held_out):
    assert held_out["balanced_accuracy"] > 0.85
    assert held_out["switch"]["hit_rate"] > 0.7
    assert held_out["switch"]["false_per_min"] < 3
    assert held_out["warnings"] == []


@pytest.mark.parametrize("method", ["default", "workload"])
def test_shuffled_labels_score_at_chance(runs, stored, method):
    rng = np.random.default_rng(0)
    results = []
    for _ in range(3):
        paths = [stored(run.labelled(rng.permutation(run.labels))) for run in runs]
        results.append(cross_validate(paths, replace(MOTOR, method=method), switch=False))
    assert np.mean([each["balanced_accuracy"] for each in results]) == pytest.approx(0.5, abs=0.08)
    worst = min(results, key=lambda each: each["balanced_accuracy"])
    assert any("no better than chance" in warning for warning in worst["warnings"])


@pytest.mark.parametrize("labels", [["T0"] * 30, ["T1", "T0"] * 15, ["other"] * 30])
def test_labels_change_no_decision(runs, score, held_out, labels):
    changed = score(runs[2].labelled(labels))
    assert probabilities(changed).tolist() == probabilities(held_out).tolist()
    assert changed["switch"]["firings"] == held_out["switch"]["firings"]


def test_the_switch_needs_no_events(runs, score, held_out):
    figures = score(replace(runs[2], events=()))
    assert figures["switch"]["firings"] == held_out["switch"]["firings"]
    assert figures["balanced_accuracy"] is None


@pytest.mark.parametrize("trials", [1, 8, 21])
def test_removing_the_future_changes_no_decision(runs, score, held_out, trials):
    end = runs[2].events[trials - 1][0] + 4.0
    early = score(runs[2].until(end))
    assert probabilities(early) == pytest.approx(probabilities(held_out)[:trials], abs=1e-9)
    assert early["switch"]["firings"] == [t for t in held_out["switch"]["firings"] if t <= end]


@pytest.mark.parametrize("hz", [0.3, 2.0, 4.0, 6.0])
def test_slow_waves_are_not_used(runs, score, held_out, hz):
    figures = score(runs[2].plus("eeg", lambda time: 0.03 + 50e-6 * np.sin(2 * np.pi * hz * time)))
    assert probabilities(figures) == pytest.approx(probabilities(held_out), abs=0.01)


def test_a_long_rest_stays_rest(runs, score):
    eeg = runs[2].streams[0]
    rests = [eeg.values[round(at * 160) :][:656] for at, _, name in runs[2].events if name == "T0"]
    values = np.vstack(rests * 10)
    events = tuple((4.1 * n, 4.1, "T0") for n in range(10 * len(rests)))
    figures = score(
        Recorded((replace(eeg, time=np.arange(len(values)) / 160, values=values),), events)
    )
    assert np.mean(probabilities(figures)[-60:] > 0.5) <= 0.25
    assert figures["switch"]["false_per_min"] <= 3


def test_scoring_a_model_on_its_training_data_is_called_out(runs, score):
    assert "flatter" in score(runs[0])["warnings"][0]
