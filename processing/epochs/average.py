"""Means with their 95 % intervals: over trials, over runs, and of differences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, legendre

from hybridctl.processing.arrays import Floats

_TINY = 1e-300


@dataclass(frozen=True)
class Estimate:
    """Means and how sure they are, all of one shape."""

    mean: Floats
    variance: Floats  # of the mean
    freedom: Floats  # degrees of freedom

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.mean[index], self.variance[index], self.freedom[index])

    def __sub__(self, other: "Estimate") -> "Estimate":
        return weighted_sum([self, other], [1, -1])

    @cached_property
    def _reach(self) -> Floats:
        return student_limit(self.freedom) * np.sqrt(self.variance)

    @property
    def low(self) -> Floats:
        return self.mean - self._reach

    @property
    def high(self) -> Floats:
        return self.mean + self._reach

    @property
    def t(self) -> Floats:
        """0 where the values did not vary, since nothing can then be tested."""
        return np.asarray(self.mean / np.sqrt(np.where(self.variance > 0, self.variance, np.inf)))


def estimate(trials: Floats, against: Floats | None = None) -> Estimate:
    """The mean of (trials, ...), less that of `against`, with Student's or Welch's interval.

    Each group needs two trials.
    """
    count, mean = len(trials), trials.mean(axis=0, dtype=float)
    variance = trials.var(axis=0, ddof=1, dtype=float) / count
    found = Estimate(mean, variance, np.full(np.shape(mean), count - 1.0))
    return found if against is None else found - estimate(against)


def weighted_sum(parts: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """Of independent estimates, with Welch and Satterthwaite's degrees of freedom."""
    mean = np.sum([w * part.mean for w, part in zip(weights, parts, strict=True)], axis=0)
    variances = np.array([w**2 * part.variance for w, part in zip(weights, parts, strict=True)])
    shares = (variances + _TINY) / (variances + _TINY).sum(axis=0)
    freedom = 1 / (shares**2 / [part.freedom for part in parts]).sum(axis=0)
    return Estimate(mean, variances.sum(axis=0), freedom)


def student_limit(freedom: Floats) -> Floats:
    """The size that Student's t exceeds in 5 % of cases, for 1 degree of freedom or more."""
    return np.asarray(np.exp(_log_limits()(1 / freedom)))


@cache
def _log_limits() -> Any:
    """A series in 1 / ν. The angle arctan(t / √ν) has a density proportional to cos^(ν − 1)."""
    nodes, weights = legendre.leggauss(40)

    def log_limit(inverse: float) -> float:
        nu = 1 / inverse
        whole = math.sqrt(math.pi) / 2 * math.exp(math.lgamma(nu / 2) - math.lgamma(nu / 2 + 0.5))
        angle = math.atan(1.96 / math.sqrt(nu))
        for _ in range(12):  # Newton's method
            area = angle / 2 * weights @ np.cos(angle / 2 * (nodes + 1)) ** (nu - 1)
            angle += (0.95 * whole - area) / math.cos(angle) ** (nu - 1)
        return math.log(math.sqrt(nu) * math.tan(angle))

    return Chebyshev.interpolate(np.vectorize(log_limit), 20, domain=[0, 1])
