"""The guided calibration's stopping rule, and what it may claim."""

import numpy as np
import pytest

from hybridctl.processing.decoders.fitting.guided import CHECK_TRIALS, GuidedCalibration


def calibrated(rng, effect, planned=52):
    """A person whose log power falls by `effect` deviations in active trials, and drifts."""
    guide = GuidedCalibration(None, resolved=False)
    active = rng.permuted(np.tile([False, False, True, True], (planned // 4, 1)), axis=1).ravel()
    drift = np.cumsum(rng.normal(0, 0.1, planned))
    for place, moved in enumerate(active):
        power = np.exp(rng.normal(size=(1, 3, 2)) + drift[place] - effect * moved / np.sqrt(6))
        guide.add(power[..., None] * np.eye(2), bool(moved), planned - place - 1)
    return guide


def test_people_at_chance_are_seldom_told_of_success_and_mostly_told_early():
    rng = np.random.default_rng(0)
    guides = [calibrated(rng, 0) for _ in range(150)]
    assert np.mean([guide.better_than_chance for guide in guides]) <= 0.05
    assert np.median([guide.trials for guide in guides]) <= 28
    assert {guide.phase for guide in guides} == {"done"}


def test_a_clear_response_ends_it_sooner_than_a_faint_one():
    rng = np.random.default_rng(0)
    clear, faint = ([calibrated(rng, effect) for _ in range(20)] for effect in (6, 2))
    assert all(guide.better_than_chance for guide in clear)
    assert np.median([g.trials for g in clear]) == 28 < np.median([g.trials for g in faint])
    assert {len(guide.checked) for guide in clear} == {CHECK_TRIALS}


def test_stopping_on_a_lucky_streak_does_not_flatter_the_stated_accuracy():
    """The best possible accuracy at two deviations is 0.84."""
    rng = np.random.default_rng(1)
    earliest = [g for g in (calibrated(rng, 2) for _ in range(300)) if g.checked and g.trials <= 32]
    assert len(earliest) > 20
    before = np.mean(
        [
            (g.accuracy_so_far * (g.trials - 4) - 12 * g.checked_accuracy) / (g.trials - 16)
            for g in earliest
        ]
    )
    assert before > 0.9
    assert np.mean([guide.checked_accuracy for guide in earliest]) == pytest.approx(0.78, abs=0.06)
