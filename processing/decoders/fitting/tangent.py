"""The default decoder of EEG: band covariances in tangent space, and a ridge classifier."""

import numpy as np
from sklearn.linear_model import Ridge

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.channel_group import DEAF_TO_EYES
from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.drift import Drift
from hybridctl.processing.decoders.features import (
    Tangent,
    matrix_function,
    regularised,
    upper_triangle,
)
from hybridctl.processing.decoders.fitting.examples import Examples
from hybridctl.processing.decoders.fitting.learners import Learner, fit_evenly, held_out_separation
from hybridctl.processing.decoders.measures import Covariances
from hybridctl.processing.decoders.plain import Interval

BANDS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))

_RUN_OFFSET_REMOVED = 0.8
_LEAST_DRIFT = 0.55
_DRIFT_BETWEEN_PEOPLE = 1.1


def band_covariances(*windows: Interval) -> Covariances:
    return Covariances(framing=DEAF_TO_EYES, hop_s=0.25, bands=BANDS, windows=windows)


def tangent_space(covariances: Floats) -> Tangent:
    """At the log-Euclidean mean of covariances (examples, pieces, bands, channels, channels)."""
    some = covariances[:: max(1, len(covariances) // 300), 0]
    mean_log = matrix_function(regularised(some), np.log).mean(axis=0)
    return Tangent(whiteners=matrix_function(mean_log, lambda values: np.exp(-values / 2)))


def ridge(channels: int, base: Head | None) -> Learner:
    """Ridge regression that expects what is known of movement: power changes more than coupling,
    and the bands change alike. With `base`, other people's weights get an equal vote."""
    rows, columns, _ = upper_triangle(channels)
    emphasis = np.tile(np.where(rows == columns, np.sqrt(2), 1.0), len(BANDS))

    def learn(features: Floats, examples: Examples) -> Linear:
        points, active = _runs_aligned(features[:, 0], examples), examples.classes == 1
        middle = (points[active].mean(axis=0) + points[~active].mean(axis=0)) / 2
        points = points - middle
        shared = points.reshape(len(points), len(BANDS), -1).sum(axis=1) * np.sqrt(0.5)
        widened = np.hstack([points * emphasis, shared])
        trials = len(np.unique(examples.trials))
        # Windows of one trial overlap, so the strength follows the trials and not the rows.
        strength = np.square(widened).sum() / trials * (1.5 + trials / 110)
        fitted = fit_evenly(Ridge(strength + 1e-12, fit_intercept=False), widened, active - 0.5)
        own, common = np.split(fitted.coef_, [len(emphasis)])
        weights = own * emphasis + np.tile(common, len(BANDS)) * np.sqrt(0.5)
        if base is not None and isinstance(base.classifier, Linear):
            others = base.classifier.weights[:, 0]
            weights += others * 0.5 * np.std(points @ weights) / np.std(points @ others)
        return Linear(weights=weights[:, None], bias=np.array([-middle @ weights]))

    return learn


def fit_tangent(examples: Examples, base: Head | None) -> Head:
    space = tangent_space(examples.values("eeg"))
    features = space.apply(examples.values("eeg")).mean(axis=1, keepdims=True)
    aligned = _runs_aligned(features[:, 0], examples, 1.0)[:, None]
    learner = ridge(space.whiteners.shape[-1], base)
    # The classes' separation is that within a run; what differs between runs is drift.
    separation, deviation = held_out_separation(learner, aligned, examples)
    classifier = learner(features, examples).times(separation / deviation)
    shifts = (features - aligned)[:, 0] @ classifier.weights / separation
    spread = float(np.hypot(_LEAST_DRIFT, np.std(shifts)))
    drift = Drift(separation=separation, spread=spread)
    if spread > _DRIFT_BETWEEN_PEOPLE and len(np.unique(examples.runs)) > 3:
        # A new person's shift is so large that their first trials would often pass for only rest.
        drift = Drift(separation=separation, spread=spread, only_rest=0.1, lean=0.0)
    return Head(features={"eeg": space}, classifier=classifier, drift=drift)


def _runs_aligned(points: Floats, examples: Examples, share: float = _RUN_OFFSET_REMOVED) -> Floats:
    """Take a share of each run's offset from the class means out of points (examples, features)."""
    means = np.array([points[examples.classes == label].mean(axis=0) for label in (0, 1)])
    residuals, aligned = points - means[examples.classes], points.copy()
    for run in np.unique(examples.runs):
        aligned[examples.runs == run] -= share * residuals[examples.runs == run].mean(axis=0)
    return aligned
