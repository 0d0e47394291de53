import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from hybridctl.processing.contrasts import auc, centre_of_gravity, searched_p
from hybridctl.processing.epochs.average import estimate


def test_intervals_t_and_auc_agree_with_scipy_and_scikit_learn():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1, 2, (9, 1)).round(), rng.normal(0, 1, (14, 1)).round()
    for against, test in [
        (second, stats.ttest_ind(first, second, equal_var=False)),
        (None, stats.ttest_1samp(first, 0)),
    ]:
        found = estimate(first, against)
        np.testing.assert_allclose([found.low, found.high], test.confidence_interval())
    assert searched_p(first, second)[0] == pytest.approx(stats.ttest_ind(first, second).statistic)
    assert searched_p(first)[0] == pytest.approx(stats.ttest_1samp(first, 0).statistic)
    assert auc(first, second) == pytest.approx(
        roc_auc_score([1] * 9 + [0] * 14, np.vstack([first, second]))
    )


@pytest.mark.parametrize("only_rises", [False, True])
def test_searching_many_channels_of_noise_finds_no_more_than_chance(only_rises):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(100, 2, 12, 40))
    assert sum(searched_p(*groups, only_rises)[1].min() < 0.05 for groups in noise) <= 10
    noise[0, 0, :, 7] += 3
    assert np.flatnonzero(searched_p(*noise[0], only_rises)[1] < 0.01).tolist() == [7]


def test_a_centre_is_pulled_only_by_responses():
    assert centre_of_gravity(np.eye(3), np.array([3.0, 1, -9])).tolist() == [0.75, 0.25, 0]
    assert np.isnan(centre_of_gravity(np.eye(3), -np.ones(3))).all()
