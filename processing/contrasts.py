"""Tests over trials or people: AUC, and p-values that allow for searching many channels."""

import math
from itertools import combinations, product

import numpy as np
from scipy.special import stdtr

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.average import Estimate

_SHUFFLES = 2000


def two_sided_p(found: Estimate) -> Floats:
    return np.asarray(2 * stdtr(found.freedom, -np.abs(found.t)))


def holm(p: Floats) -> Floats:
    """P-values (tests,) corrected for their number, however the tests depend on each other."""
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def peak_p(peak: Estimate, seconds: float, below_hz: float) -> Floats:
    """At most the chance of so large a t anywhere in a course of low-passed noise.

    This is Rice's count of crossings, for Student's t (Worsley 1994). It takes the noise as white
    up to `below_hz`; the EEG's is smoother, which makes the true chance smaller.
    """
    tail = (1 + peak.t**2 / peak.freedom) ** ((1 - peak.freedom) / 2)
    return np.minimum(two_sided_p(peak) + 2 * seconds * below_hz / math.sqrt(3) * tail, 1)


def auc(trials: Floats, against: Floats) -> Floats:
    """The chance that a value of (trials, ...) exceeds one of `against`. Ties count half."""
    wins = sum(np.sign(trial - against).mean(axis=0) for trial in trials)
    return np.asarray(0.5 + 0.5 * wins / len(trials))


def searched_p(
    trials: Floats, against: Floats | None = None, only_rises: bool = False
) -> tuple[Floats, Floats]:
    """Student's t and p (two-sided unless `only_rises`) for each column of (trials, columns).

    Each t is set against the largest of any column when trials are shuffled between the groups (or,
    with no second group, flipped in sign), so p stays true for the column that looks best.
    With few trials every arrangement is tried, and p is exact.
    """
    if against is None:
        values, freedom, designs = trials, len(trials) - 1, _sign_flips(len(trials))
    else:
        values, freedom = np.vstack([trials, against]), len(trials) + len(against) - 2
        values, designs = values - values.mean(axis=0), _relabellings(len(trials), len(against))
    lengths = np.linalg.norm(designs[0]) * np.linalg.norm(values, axis=0) + 1e-300
    correlation = designs @ values / lengths
    size = correlation if only_rises else np.abs(correlation)
    p = (size.max(axis=1)[:, None] >= size[0] - 1e-12).mean(axis=0)
    return correlation[0] * np.sqrt(freedom / np.maximum(1 - correlation[0] ** 2, 1e-12)), p


def centre_of_gravity(positions: Floats, sizes: Floats) -> Floats:
    """Positions (channels, 3) weighted by sizes (..., channels). NaN where no size is above 0."""
    weights = np.maximum(sizes, 0)
    total = weights.sum(axis=-1, keepdims=True)
    return np.asarray(weights @ positions / np.where(total > 0, total, np.nan))


def _sign_flips(count: int) -> Floats:
    """Shape (arrangements, trials). The first is the true one."""
    if 2**count <= _SHUFFLES:
        return np.array(list(product([1.0, -1.0], repeat=count)))
    flips = np.random.default_rng(0).choice([-1.0, 1.0], (_SHUFFLES, count))
    return np.vstack([np.ones(count), flips])


def _relabellings(first: int, second: int) -> Floats:
    """Weights (arrangements, trials) for a difference of two means. The first is the true one."""
    true: Floats = np.repeat([1 / first, -1 / second], [first, second])
    if math.comb(len(true), first) <= _SHUFFLES:
        places = np.arange(len(true))
        chosen = np.array([np.isin(places, rows) for rows in combinations(places, first)])
        return np.asarray(np.where(chosen, true[0], true[-1]))
    shuffled = np.random.default_rng(0).permuted(np.tile(true, (_SHUFFLES, 1)), axis=1)
    return np.vstack([true, shuffled])
