"""Follows the shift of a decoder's output from run to run, without labels.

Subtracting the running mean would do that only while both classes come equally often; through a
long rest it would move the boundary into the middle of rest. So this is a Bayesian filter over two
unknowns, the shift and the share of active trials, and "only rest" is one of its explanations.
"""

import numpy as np
from pydantic import Field

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.plain import Plain

_ACTIVE_SHARES = np.array([0.02, 0.5, 0.98])
_ONLY_ACTIVE = 0.02  # the prior probability of the last of those
_SHARE_CHANGES = 0.01  # the chance at each trial that the share is drawn anew
_SHIFT_CHANGES = 0.002
_OUTLIERS = 1e-4


class Drift(Plain):
    """Separation and spread are in standard deviations of the score within a class."""

    separation: float = Field(gt=0)  # between the classes
    spread: float = Field(gt=0)  # of the shift, from run to run
    only_rest: float = Field(default=0.3, gt=0, lt=0.9)  # the prior of a run with no movement
    lean: float = Field(default=0.2, ge=0, le=1)  # how far the odds follow the believed share


class DriftTracker:
    """Scores are in standard deviations within a class, with 0 midway between the classes."""

    def __init__(self, drift: Drift) -> None:
        self.separation, self._half = drift.separation, drift.separation / 2
        standard = np.linspace(-4, 4, 65)
        self._shifts = drift.spread * standard
        self._shift_prior = np.exp(-0.5 * standard**2) / np.exp(-0.5 * standard**2).sum()
        self._share_prior = np.array(
            [drift.only_rest, 1 - drift.only_rest - _ONLY_ACTIVE, _ONLY_ACTIVE]
        )
        self._lean = drift.lean
        self._belief = np.outer(self._shift_prior, self._share_prior)  # (shifts, shares)

    @property
    def shift(self) -> float:
        return float(self._belief.sum(axis=1) @ self._shifts)

    @property
    def only_rest(self) -> float:
        """The probability that the person is doing nothing but rest."""
        return float(self._belief[:, 0].sum())

    def log_odds(self, score: float) -> float:
        """That a trial is active, given the trials before it."""
        if_rest, if_active = self._log_likelihoods(score)

        def ratio(active: Floats, rest: Floats) -> float:
            total = np.logaddexp.reduce
            return float(total(np.log(active) + if_active) - total(np.log(rest) + if_rest))

        active, rest = self._belief @ _ACTIVE_SHARES, self._belief @ (1 - _ACTIVE_SHARES)
        by_shift_alone, with_share = ratio(active + rest, active + rest), ratio(active, rest)
        return (1 - self._lean) * by_shift_alone + self._lean * with_share

    def learn(self, score: float) -> None:
        # The floor keeps one wild trial from moving the belief.
        if_rest, if_active = np.exp(self._log_likelihoods(score))[..., None] + _OUTLIERS
        belief = self._belief * (if_active * _ACTIVE_SHARES + if_rest * (1 - _ACTIVE_SHARES))
        belief /= belief.sum()
        belief += _SHARE_CHANGES * (belief.sum(axis=1, keepdims=True) * self._share_prior - belief)
        belief += _SHIFT_CHANGES * (self._shift_prior[:, None] * belief.sum(axis=0) - belief)
        self._belief = belief

    def _log_likelihoods(self, score: float) -> Floats:
        """Shape (2, shifts): of a rest trial, and of an active one."""
        return np.asarray(-0.5 * (score - self._shifts + [[self._half], [-self._half]]) ** 2)
