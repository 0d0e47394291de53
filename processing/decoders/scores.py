"""How good a set of decisions is."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybridctl.processing.arrays import Bools, Floats, Ints

ALARM_RUN = 4  # cued trials in a row
HIT_GRACE_S = 0.5
_TAIL = 0.025  # at each end of a 95 % interval
_Z = 1.959964
_MANY_TRIALS = 100  # from here on, the normal approximation serves
_MOST_OUTCOMES = 10_000


def confusion(true: Ints, called: Ints, classes: int) -> Ints:
    """Counts (true class, called class)."""
    return np.bincount(true * classes + called, minlength=classes**2).reshape(classes, classes)


def balanced_accuracy(counts: Ints) -> float:
    """The mean share of each class that was called right. Every class must have trials."""
    return float(np.mean(np.diag(counts) / counts.sum(axis=1)))


def f1_score(counts: Ints) -> float:
    """The mean over the classes of 2 × right / (true + called). Every class must have trials."""
    return float(np.mean(2 * np.diag(counts) / (counts.sum(axis=0) + counts.sum(axis=1))))


def exact_interval(right: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval for a share."""
    from scipy.special import betaincinv  # the recorder uses this module, and loads no scipy

    wrong = trials - right
    low = betaincinv(right, wrong + 1, _TAIL) if right > 0 else 0.0
    high = betaincinv(right + 1, wrong, 1 - _TAIL) if wrong > 0 else 1.0
    return float(low), float(high)


def accuracy_interval(accuracy: float, counts: Ints) -> tuple[float, float]:
    """The 95 % interval: exact for few trials, and Agresti and Coull's for many."""
    if (trials := _trials_worth(counts)) < _MANY_TRIALS:
        return exact_interval(accuracy * trials, trials)
    middle = (accuracy * trials + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * math.sqrt(middle * (1 - middle) / (trials + _Z**2))
    return max(0.0, middle - half), min(1.0, middle + half)


def chance_limit(counts: Ints) -> float:
    """The balanced accuracy that guessing exceeds in 2.5 % of cases. 1 if a perfect score may be
    luck. For few trials it is exact: each class's right answers are binomial."""
    if _trials_worth(counts) >= _MANY_TRIALS:
        return accuracy_interval(1 / len(counts), counts)[1]
    classes = len(counts)
    scores: NDArray[Any] = np.zeros(1)
    chances: NDArray[Any] = np.ones(1)
    for trials in counts.sum(axis=1).tolist():
        right = np.arange(trials + 1)
        ways = np.append(0, np.cumsum(np.log((trials - right[:-1]) / right[1:])))
        chance = np.exp(ways + trials * math.log(1 - 1 / classes) - right * math.log(classes - 1))
        sums = np.add.outer(scores, right / trials / classes).ravel()
        # Rounding up merges equal scores and, with many trials, near ones. It never flatters.
        step = 1e-12 if len(sums) <= _MOST_OUTCOMES else 1 / _MOST_OUTCOMES
        scores, places = np.unique(np.ceil(sums / step + 1e-3) * step, return_inverse=True)
        chances = np.bincount(places, np.outer(chances, chance).ravel())
    return min(1.0, float(scores[np.argmax(1 - np.cumsum(chances) <= _TAIL)]) + 1e-9)


def _trials_worth(counts: Ints) -> float:
    """The number of trials in classes of one size that would give as sure a balanced accuracy."""
    return round(len(counts) ** 2 / float(np.sum(1 / counts.sum(axis=1))), 9)


def area_under_curve(probability: Floats, active: Bools) -> float:
    rest = np.sort(probability[~active])
    below = sum(np.searchsorted(rest, probability[active], side) for side in ("left", "right"))
    return float(np.mean(below) / (2 * len(rest)))


def bits_per_trial(accuracy: float, classes: int) -> float:
    """Wolpaw's information transfer. Nothing at or under chance."""
    if accuracy <= 1 / classes:
        return 0.0
    wrong = (1 - accuracy) * math.log2((1 - accuracy) / (classes - 1)) if accuracy < 1 else 0.0
    return math.log2(classes) + accuracy * math.log2(accuracy) + wrong


def trials_to_alarm(called_active: int, trials: int) -> float:
    """The expected wait for `ALARM_RUN` active calls in a row, if errors are independent.

    Half a trial is added to each outcome, so that a short perfect run promises no "never".
    """
    share = (called_active + 0.5) / (trials + 1)
    return sum(share**-length for length in range(1, ALARM_RUN + 1))


@dataclass(frozen=True)
class SwitchCounts:
    movements: int = 0
    delays_s: tuple[float, ...] = ()  # one for each movement that was hit
    false_firings: int = 0
    rest_s: float = 0.0

    def __add__(self, other: "SwitchCounts") -> "SwitchCounts":
        return SwitchCounts(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def count_firings(firings: Floats, movements: Floats, start: float, stop: float) -> SwitchCounts:
    """A hit lies within a movement (movements, 2: onset and end), or just after. All else is false,
    and all other time from `start` to `stop` is rest."""
    onsets, ends = movements[:, 0], movements[:, 1] + HIT_GRACE_S
    inside = (firings[:, None] >= onsets) & (firings[:, None] <= ends)
    delays = [
        float(firings[hits][0] - at)
        for hits, at in zip(inside.T, onsets, strict=True)
        if hits.any()
    ]
    free_from = np.maximum(onsets, np.maximum.accumulate(np.append(start, ends))[:-1])
    moving_s = float(np.maximum(np.minimum(ends, stop) - free_from, 0).sum())
    false_firings = int((~inside.any(axis=1)).sum())
    return SwitchCounts(len(onsets), tuple(delays), false_firings, stop - start - moving_s)
