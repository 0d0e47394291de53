"""The running baseline, the lean on other people, and neurofeedback's bands."""

import numpy as np
import pytest

from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.feedback import parse_band
from hybridctl.processing.decoders.fitting.examples import Base, Examples
from hybridctl.processing.decoders.fitting.ridge import base_weights, ridge, tangent_space
from hybridctl.processing.decoders.guards import MUSCLE
from hybridctl.processing.decoders.steady import Steady, SteadyTrigger
from hybridctl.processing.errors import InputError

STEADY = Steady(classifier=Linear(weights=[[1]], bias=[0]), mean=0, deviation=1, separation=4)


def steps(levels, hold=lambda time: None):
    trigger = SteadyTrigger(STEADY, 1.0)
    return [trigger.step(level, hold(n / 8), True, True) for n, level in enumerate(levels)]


def firings(*arguments):
    return [n / 8 for n, step in enumerate(steps(*arguments)) if step.fired]


def rest(minutes):
    """Scores of 2 s windows, whose average over 2.5 s has unit variance."""
    noise = np.convolve(np.random.default_rng(0).normal(size=480 * minutes), np.ones(16), "same")
    return noise / np.convolve(noise, np.ones(20) / 20).std()


@pytest.mark.parametrize("shift", [0, 3, -3])
def test_the_rate_holds_wherever_rest_lies(shift):
    assert 0 < len(firings(rest(60) + shift)) / 60 <= 1


def test_repeated_movements_do_not_fade_into_the_baseline():
    moving = np.arange(480 * 5) % 64 >= 32
    assert len(firings(rest(5) + 4 * moving)) > 0.8 * 300 / 8


def test_a_held_movement_fires_once_and_fades():
    levels = np.repeat([0.0, 4.0], [480, 8 * 180])
    [fired] = firings(levels)
    assert 60 < fired < 63
    last = steps(levels)[-1]
    assert last.probability < last.threshold


def test_an_artefact_neither_fires_nor_moves_the_baseline():
    levels = np.repeat([0.0, 50.0, 0.0, 4.0], [240, 240, 40, 32])
    [fired] = firings(levels, lambda time: MUSCLE if 30 <= time < 60 else None)
    assert fired > 65


def covariances(rng, size):
    samples = rng.normal(size=(size, size)) @ rng.normal(size=(40, 1, 3, size, 400))
    return samples @ samples.mT / 400


@pytest.mark.parametrize(("places", "least"), [((2, 0, 3, 1, 5, 4), 0.9999), ((4, 1, 2), 0.95)])
def test_other_peoples_weights_follow_their_electrodes(places, least):
    rng = np.random.default_rng(0)
    ours = covariances(rng, 6)
    theirs = ours[..., places, :][..., places]
    features = tangent_space(theirs).apply(theirs)[:, 0]
    base, space = Base(rng.normal(size=features.shape[1]), places), tangent_space(ours)
    mapped = space.apply(ours)[:, 0] @ base_weights(base, space)
    assert np.corrcoef(mapped, features @ base.weights)[0, 1] > least


@pytest.mark.parametrize(("sign", "leans"), [(1, True), (-1, False)])
def test_weights_that_the_trials_contradict_get_no_vote(sign, leans):
    rng = np.random.default_rng(0)
    space, classes = tangent_space(covariances(rng, 2)), np.arange(40) % 2
    features = rng.normal(size=(40, 1, 9)) + classes[:, None, None]
    examples = Examples({}, classes, np.arange(40), np.zeros(40, int))
    alone, helped = (
        ridge(space, base, 0.5)(features, examples).weights
        for base in (None, Base(np.full(9, sign), (0, 1)))
    )
    assert np.array_equal(alone, helped) != leans


@pytest.mark.parametrize("text", ["alpha", " MU ", "8-13", "8–13 Hz", "8 to 13", "8,0-13.0hz"])
def test_a_band_is_read_as_people_type_it(text):
    assert parse_band(text) == (8, 13)


@pytest.mark.parametrize(
    ("text", "message"),
    [("alfa", "alpha"), ("10", "8-12"), ("13-8", "lower edge"), ("40-60", "45"), ("nan-9", "45")],
)
def test_a_band_that_cannot_be_followed_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_band(text)
