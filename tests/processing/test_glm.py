import numpy as np
import pytest
from scipy.signal import lfilter

from hybridctl.processing.contrasts import holm, peak_p, searched_p, two_sided_p
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.glm import drift_regressors, fit_glm, task_regressor

TIME = np.arange(1200) / 4
TASK = task_regressor(TIME, np.arange(10, 280, 27), np.full(10, 8))[:, None]
DRIFT = drift_regressors(len(TIME), 4, 0.01)
WHOLE = np.ones(len(TIME), bool)


def slow_noise(signals):
    return lfilter([0.03], [1, -0.95], np.random.default_rng(0).normal(size=(1200, signals)), 0)


def test_an_effect_is_the_height_of_the_response_whatever_the_gaps_hold():
    signals, valid = 0.5 * TASK + slow_noise(20) + TIME[:, None] / 300, WHOLE.copy()
    signals[300:400], valid[300:400] = 1e3, False
    found = fit_glm(signals, TASK, DRIFT, valid, 20).contrast(np.ones(1))
    assert found.mean.mean() == pytest.approx(0.5, abs=0.02)
    assert (two_sided_p(found) < 1e-4).all()


def test_autocorrelated_noise_is_not_activation():
    found = fit_glm(slow_noise(200), TASK, DRIFT, WHOLE, 20).contrast(np.ones(1))
    assert 0.01 < (two_sided_p(found) < 0.05).mean() <= 0.08


def test_a_model_that_cannot_be_fitted_gives_nothing():
    assert fit_glm(slow_noise(1), np.hstack([TASK, TASK]), DRIFT, WHOLE, 20) is None
    assert fit_glm(slow_noise(1), TASK, DRIFT, np.arange(1200) % 15 > 0, 20) is None


def test_holms_correction():
    assert holm(np.array([0.04, 0.01, 0.03, 0.5])) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_the_highest_peak_of_noise_is_seldom_clear():
    noise = band_passed(np.random.default_rng(0).normal(size=(200, 12, 600)), 250, high_hz=30)
    found = estimate(noise.swapaxes(0, 1))
    peaks = found[np.abs(found.t).argmax(axis=0), np.arange(600)]
    assert (two_sided_p(peaks) < 0.05).mean() > 0.5
    assert 0.02 < (peak_p(peaks, 0.8, 30) < 0.05).mean() < 0.07


def test_with_few_trials_every_arrangement_is_tried():
    high, low = np.array([[5.0], [6], [7]]), np.array([[0.0], [1], [2]])
    assert searched_p(high, low)[1] == pytest.approx([2 / 20])
    assert searched_p(high)[1] == pytest.approx([2 / 8])
