"""The default's features of EEG and its classifier. They need numpy alone, so that the recorder
can learn while a calibration runs."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.decoders.channel_group import DEAF_TO_EYES
from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.features import (
    Tangent,
    log_covariances,
    upper_triangle,
    whiteners_at,
)
from hybridctl.processing.decoders.fitting.examples import Base, Examples
from hybridctl.processing.decoders.measures import Covariances
from hybridctl.processing.decoders.plain import Interval

BANDS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
REACTION_S = 0.5

_PIECE_S = 2.5
_RESOLVED_S = 3.5  # from this length on, a trial has room for three windows
_MOST_RESOLVED = 10  # electrodes; the covariances of more are singular in such short windows
_RUN_OFFSET_REMOVED = 0.8
_EVEN_VOTE_TRIALS, _EXPERIENCED_TRIALS = 10, 50
_CONTRADICTED = -2.0  # standard errors


def band_covariances(*windows: Interval) -> Covariances:
    return Covariances(framing=DEAF_TO_EYES, hop_s=0.25, bands=BANDS, windows=windows)


def is_resolved(trial_s: float, electrodes: int) -> bool:
    """Whether trials are followed in time. That pays where the response fades, as in imagery."""
    return _RESOLVED_S <= trial_s <= REACTION_S + 2 * _PIECE_S and electrodes <= _MOST_RESOLVED


def trial_covariances(trial_s: float, electrodes: int) -> Covariances:
    """A short trial whole, and then its beginning, middle and end if it is resolved. A long one in
    pieces, so that the first of them can also score a short trial."""
    length = trial_s - REACTION_S
    if is_resolved(trial_s, electrodes):
        at = np.linspace(REACTION_S, trial_s, 8).tolist()
        return band_covariances((at[0], at[7]), (at[0], at[3]), (at[2], at[5]), (at[4], at[7]))
    pieces = 1 if length <= 2 * _PIECE_S else math.ceil(length / _PIECE_S)
    return band_covariances(*pairwise(np.linspace(REACTION_S, trial_s, pieces + 1).tolist()))


def tangent_space(
    covariances: Floats, rows: Bools | None = None, resolved: bool = False
) -> Tangent:
    """At the log-Euclidean mean of covariances (examples, windows, bands, channels, channels)."""
    places = np.arange(len(covariances)) if rows is None else np.flatnonzero(rows)
    some = covariances[places[:: max(1, len(places) // 300)], 0]
    return Tangent(whiteners=whiteners_at(log_covariances(some).mean(axis=0)), resolved=resolved)


def base_vote(trials: int) -> float:
    """Other people's share of a cued decision: a half at 10 trials, and a quarter at 90."""
    return 1 / (1 + math.sqrt(trials / _EVEN_VOTE_TRIALS))


def inexperience(trials: int) -> float:
    """1 up to 10 trials, falling to 0 at 50."""
    share = (_EXPERIENCED_TRIALS - trials) / (_EXPERIENCED_TRIALS - _EVEN_VOTE_TRIALS)
    return min(max(share, 0.0), 1.0)


def ridge(space: Tangent, base: Base | None, vote: float) -> Callable[[Floats, Examples], Linear]:
    """Ridge regression that expects what is known of movement: power changes more than coupling,
    and the bands change alike. The base gets a share `vote`, unless the examples contradict it."""
    rows, columns, _ = upper_triangle(space.whiteners.shape[-1])
    emphasis = np.tile(np.where(rows == columns, np.sqrt(2), 1.0), len(BANDS))
    others = None if base is None else base_weights(base, space)

    def learn(features: Floats, examples: Examples) -> Linear:
        points, active = runs_aligned(features[:, 0], examples), examples.classes == 1
        middle = (points[active].mean(axis=0) + points[~active].mean(axis=0)) / 2
        points = points - middle
        windows = points.reshape(len(points), -1, len(emphasis))
        # The whole trial counts as much as its parts together.
        says = np.sqrt([max(1, windows.shape[1] - 1)] + [1] * (windows.shape[1] - 1))[:, None]
        shared = windows.reshape(*windows.shape[:2], len(BANDS), -1).sum(axis=2) * np.sqrt(0.5)
        widened = np.concatenate([windows * emphasis, shared], axis=-1) * says
        trials = len(np.unique(examples.trials))
        # Windows of one trial overlap, so the strength follows the trials and not the rows.
        strength = np.square(widened).sum() / trials * (1.5 + trials / 110) + 1e-12
        fitted = _even_ridge(widened.reshape(len(points), -1), active, strength)
        own, common = np.split(fitted.reshape(len(says), -1) * says, [len(emphasis)], axis=1)
        weights = (own * emphasis + np.tile(common, len(BANDS)) * np.sqrt(0.5)).ravel()
        if others is not None and _agreement(theirs := windows[:, 0] @ others, active):
            ratio = np.std(points @ weights) / (np.std(theirs) + 1e-12)
            weights *= 1 - vote
            weights[: len(others)] += vote * ratio * others
        return Linear(weights=weights[:, None], bias=np.array([-middle @ weights]))

    return learn


def base_weights(base: Base, space: Tangent) -> Floats:
    """The base's weights as weights on one window's features in this space.

    With S picking the base's electrodes and V whitening them alone, P = V S W⁻¹ has orthonormal
    rows, and log(V S C Sᵀ V) is P log(W C W) Pᵀ to first order. It is exact if S only reorders.
    """
    picked = np.linalg.inv(space.whiteners)[:, list(base.places)]
    left, _, right = np.linalg.svd(picked, full_matrices=False)
    projection = left @ right
    rows, columns, norms = upper_triangle(len(base.places))
    theirs = np.zeros((len(BANDS), len(base.places), len(base.places)))
    theirs[:, rows, columns] = theirs[:, columns, rows] = (
        base.weights.reshape(len(BANDS), -1) / norms
    )
    rows, columns, norms = upper_triangle(space.whiteners.shape[-1])
    return np.asarray((projection.mT @ theirs @ projection)[:, rows, columns] * norms).ravel()


def runs_aligned(points: Floats, examples: Examples, share: float = _RUN_OFFSET_REMOVED) -> Floats:
    """Take a share of each run's offset from the class means out of points (examples, features)."""
    means = np.array([points[examples.classes == label].mean(axis=0) for label in (0, 1)])
    residuals, aligned = points - means[examples.classes], points.copy()
    for run in np.unique(examples.runs):
        aligned[examples.runs == run] -= share * residuals[examples.runs == run].mean(axis=0)
    return aligned


def _even_ridge(points: Floats, active: Bools, strength: float) -> Floats:
    """Regress ±½ on points (examples, features), with the same total weight on each class."""
    scale = np.sqrt(len(active) / (2 * np.where(active, active.sum(), (~active).sum())))
    points, targets = points * scale[:, None], (active - 0.5) * scale
    few = len(points) < points.shape[1]
    gram = points @ points.T if few else points.T @ points
    gram[np.diag_indices_from(gram)] += strength
    solved = np.linalg.solve(gram, targets if few else points.T @ targets)
    return np.asarray(points.T @ solved if few else solved)


def _agreement(scores: Floats, active: Bools) -> bool:
    """False where active trials clearly score lower than rest, as in a task without movement."""
    error = np.sqrt(sum(scores[rows].var() / rows.sum() for rows in (active, ~active)))
    return bool(scores[active].mean() - scores[~active].mean() >= _CONTRADICTED * error)
