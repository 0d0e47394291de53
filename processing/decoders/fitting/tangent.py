"""The default decoder of EEG: band covariances in tangent space, and a ridge classifier."""

import numpy as np

from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.drift import Drift
from hybridctl.processing.decoders.fitting.examples import Base, Examples
from hybridctl.processing.decoders.fitting.learners import held_out_separation
from hybridctl.processing.decoders.fitting.ridge import (
    base_vote,
    inexperience,
    ridge,
    runs_aligned,
    tangent_space,
)

_LEAST_DRIFT = 0.55
_DRIFT_BETWEEN_PEOPLE = 1.1
_USUAL_SEPARATION = 2.2  # of executed movement, in the people of the built-in model
_USUAL_WORTH_TRIALS = 10


def fit_tangent(examples: Examples, base: Base | None, resolved: bool = False) -> Head:
    space = tangent_space(examples.values("eeg"), resolved=resolved)
    features = space.apply(examples.values("eeg")).mean(axis=1, keepdims=True)
    aligned = runs_aligned(features[:, 0], examples, 1.0)[:, None]
    trials = len(np.unique(examples.trials))
    learner = ridge(space, base, base_vote(trials))
    # The classes' separation is that within a run; what differs between runs is drift.
    separation, deviation = held_out_separation(learner, aligned, examples)
    doubt = 0.0  # about where the boundary lies
    if base is not None:
        doubt = inexperience(trials)
        usual = doubt * _USUAL_WORTH_TRIALS / (trials + _USUAL_WORTH_TRIALS)
        separation += usual * (_USUAL_SEPARATION - separation)
    classifier = learner(features, examples).times(separation / deviation)
    shifts = (features - aligned)[:, 0] @ classifier.weights / separation
    spread = float(np.sqrt(_LEAST_DRIFT**2 + np.var(shifts) + doubt * 4 / trials))
    if spread > _DRIFT_BETWEEN_PEOPLE and len(np.unique(examples.runs)) > 3:
        doubt = 1.0  # a new person's
    return Head(
        features={"eeg": space}, classifier=classifier, drift=drift_of(separation, spread, doubt)
    )


def drift_of(separation: float, spread: float, doubt: float) -> Drift:
    """Where the boundary is in doubt, a run's first trials would often pass for only rest."""
    usual = Drift(separation=separation, spread=spread)
    cautious = {
        "only_rest": usual.only_rest * (1 - doubt * 2 / 3),
        "lean": usual.lean * (1 - doubt),
    }
    return usual.model_copy(update=cautious)
