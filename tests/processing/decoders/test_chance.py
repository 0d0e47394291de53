from itertools import product

import numpy as np
import pytest
from scipy import stats
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score

from hybridctl.processing.decoders import scores
from hybridctl.processing.decoders.cued import TrialDecision
from hybridctl.processing.decoders.fitting.learners import ledoit_wolf, platt_slope
from hybridctl.sessions.analysis.decoding.figures import accuracy_figures


@pytest.mark.parametrize(
    ("sizes", "better"), [((1, 1), False), ((2, 2), False), ((2, 3), False), ((3, 3), True)]
)
def test_a_perfect_score_on_a_few_trials_may_be_luck(sizes, better):
    right = [(n, TrialDecision(np.eye(2)[n])) for n in np.repeat([0, 1], sizes)]
    figures = accuracy_figures(right, 2)
    assert (figures["better_than_chance"], figures["interval"][0] > 0.5) == (better, better)


@pytest.mark.parametrize("sizes", [(5, 5), (12, 12), (3, 20), (40, 41), (4, 5, 6)])
def test_guessing_beats_the_limit_in_at_most_one_case_in_forty(sizes):
    right = np.array(list(product(*(range(size + 1) for size in sizes))))
    chance = stats.binom.pmf(right, sizes, 1 / len(sizes)).prod(axis=1)
    accuracy, limit = (right / sizes).mean(axis=1), scores.chance_limit(np.diag(sizes))
    assert chance[accuracy > limit].sum() <= 0.025 < chance[accuracy > limit - 1e-6].sum()


def test_intervals_and_f1_are_scipys_and_scikit_learns():
    counts = np.array([[9, 1], [3, 7]])
    assert scores.accuracy_interval(0.8, counts) == pytest.approx(
        tuple(stats.binomtest(16, 20).proportion_ci())
    )
    true, called = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], counts.ravel(), axis=1)
    assert scores.f1_score(counts) == pytest.approx(f1_score(true, called, average="macro"))


@pytest.mark.parametrize("shape", [(40, 6), (8, 30)])
def test_shrinkage_is_scikit_learns(shape):
    rows = np.random.default_rng(0).normal(size=shape) * np.arange(1, shape[1] + 1)
    assert ledoit_wolf(rows) == pytest.approx(ledoit_wolf_shrinkage(rows, assume_centered=True))


@pytest.mark.parametrize("apart", [-1, 0.5, 20])
def test_platts_slope_is_scikit_learns(apart):
    classes = np.repeat([0, 1], [10, 25])
    values = np.random.default_rng(0).normal(size=35) + apart * (classes - 0.5)
    theirs = LogisticRegression(C=10, fit_intercept=False, class_weight="balanced", tol=1e-10)
    slope = theirs.fit(values[:, None], classes).coef_[0, 0]
    assert platt_slope(values, classes) == pytest.approx(slope, rel=1e-4)
