import numpy as np
import pytest

from benchmarks.erbm import compare, interference
from hybridctl.processing.cleaning.entropy import negentropy
from hybridctl.processing.cleaning.erbm import separate

GAUSSIAN_ENTROPY = 0.5 * np.log(2 * np.pi * np.e)


def test_half_the_interference_of_fastica_on_the_seven_sources():
    ours, peer = np.mean([compare(seed) for seed in range(6)], axis=0)
    assert ours < peer / 2


def test_white_sources_are_separated_by_their_distributions():
    rng = np.random.default_rng(0)
    sources = np.column_stack(
        [draw(size=4000) for draw in (rng.laplace, rng.random, rng.exponential)]
    )
    mixing = rng.normal(size=(3, 3))
    found = separate(sources / sources.std(axis=0) @ mixing.T)
    assert interference(found.components @ mixing) < 0.04


def test_it_inverts_and_drops_repeated_channels():
    mixed = np.random.default_rng(0).laplace(size=(500, 2)) @ [[1, 2, 1], [0.5, -1, 0.5]] + 7
    found = separate(mixed, max_iter=3)
    sources = (mixed - found.mean) @ found.components.T
    assert sources.std(axis=0) == pytest.approx([1, 1])
    np.testing.assert_allclose(sources @ found.mixing.T + found.mean, mixed)


@pytest.mark.parametrize(
    "bad", [np.ones((500, 2)), np.full((500, 2), np.nan), np.eye(5), np.ones(500)]
)
def test_unfit_input_is_refused(bad):
    with pytest.raises(ValueError, match=r"^X "):
        separate(bad)


@pytest.mark.parametrize(
    ("name", "entropy", "least"),
    [
        ("normal", GAUSSIAN_ENTROPY, 0),
        ("uniform", np.log(np.sqrt(12)), 0.1),
        ("laplace", 1 + np.log(np.sqrt(2)), 0.05),
        ("exponential", 1, 0.15),
    ],
)
def test_the_bound_lies_above_the_true_entropy_and_near_it(name, entropy, least):
    signal = getattr(np.random.default_rng(0), name)(size=100_000)
    found, _ = negentropy((signal - signal.mean()) / signal.std())
    assert least - 1e-9 <= found <= GAUSSIAN_ENTROPY - entropy + 0.005
