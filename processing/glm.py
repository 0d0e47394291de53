"""A general linear model for fNIRS, with autoregressive whitening (Barker et al. 2013).

    y = X β + e,    e[n] = a₁ e[n − 1] + … + aₚ e[n − p] + white noise

Each signal gets its own a, which is estimated from its residuals in turn with β. On real
recordings that alone finds too much: their noise comes in bursts, and whitening misses some of it
at the task's own frequencies. So an effect's variance is the largest of three: the model's; Newey
and West's, which allows for bursts; and that of the effects found in the residuals when the design
is shifted in time.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.epochs.average import Estimate

MEMORY_S = 5.0  # of the noise model
_RESPONSE_S, _FINE_S = 32.0, 0.02
_PASSES = 2
_SPARE_ROWS = 10


def task_regressor(time: Floats, onsets: Floats, durations: Floats) -> Floats:
    """Boxcars convolved with the canonical response, at the rising `time` (samples,).

    The response is SPM's: a gamma that peaks at 5 s, less a sixth of one that peaks at 15 s. One
    trial of the median duration peaks at 1, so that an effect is the height of its response.
    """
    lag = np.arange(0, _RESPONSE_S, _FINE_S)
    impulse = np.exp(-lag) * (lag**5 / math.factorial(5) - lag**15 / math.factorial(15) / 6)
    step = np.cumsum(impulse) - impulse / 2

    def response(since: Floats, duration: float) -> Floats:
        return np.asarray(np.interp(since, lag, step) - np.interp(since - duration, lag, step))

    total = np.zeros(len(time))
    for onset, duration in zip(onsets, durations, strict=True):
        rows = slice(*np.searchsorted(time, [onset, onset + duration + _RESPONSE_S]))
        total[rows] += response(time[rows] - onset, duration)
    return np.asarray(total / response(lag, float(np.median(durations))).max())


def drift_regressors(samples: int, rate: float, below_hz: float) -> Floats:
    """A constant and the cosines under a frequency, shape (samples, regressors)."""
    halves = np.arange(max(2, int(2 * samples / rate * below_hz) + 1))
    return np.cos(np.pi / samples * np.outer(np.arange(samples) + 0.5, halves))


@dataclass(frozen=True)
class GlmFit:
    effects: Floats  # (signals, tasks)
    covariances: Floats  # (signals, 3, tasks, tasks)
    freedom: float

    def contrast(self, weights: Floats) -> Estimate:
        """A weighted sum of the tasks' effects, in each signal."""
        freedom = np.full(len(self.effects), self.freedom)
        variance = (self.covariances @ weights @ weights).max(axis=1)
        return Estimate(self.effects @ weights, variance, freedom)


def fit_glm(
    signals: Floats, tasks: Floats, nuisance: Floats, valid: Bools, order: int
) -> GlmFit | None:
    """Fit (samples, signals) by the regressors `tasks` and `nuisance`, each (samples, regressors).

    A row counts only if it and the `order` rows before it are `valid`. None if too few do, or if
    the tasks cannot be told from each other and from the nuisance.
    """
    if len(valid) <= order:
        return None
    whole = np.asarray(sliding_window_view(valid, order + 1).all(axis=1))
    count, scale = tasks.shape[1], np.linalg.norm(nuisance, axis=0)
    nuisance = nuisance / np.where(scale > 0, scale, 1)
    if whole.sum() < count + nuisance.shape[1] + order + _SPARE_ROWS:
        return None
    _, sizes, axes = np.linalg.svd(nuisance[order:][whole], full_matrices=False)
    kept = sizes > 1e-6 * sizes[0]
    design = np.hstack([tasks, nuisance @ (axes[kept].T / sizes[kept])])
    if np.linalg.cond(design[order:][whole]) > 1e6:
        return None
    freedom = float(whole.sum() - design.shape[1] - order)
    plain = np.linalg.lstsq(design[valid], signals[valid])[0]
    effects, covariances = [], []
    for signal, beta in zip(signals.T, plain.T, strict=True):
        both = sliding_window_view(np.column_stack([design, signal]), order + 1, axis=0)
        for _ in range(_PASSES):
            taps = _whitening_filter(signal - design @ beta, whole, order)
            white = (both @ taps)[whole]
            products = white.T @ white
            inverse = np.linalg.inv(products[:-1, :-1])
            beta = inverse @ products[:-1, -1]
        noise = white[:, -1] - white[:, :-1] @ beta
        effects.append(beta[:count])
        covariances.append(_covariances(white[:, :-1] @ inverse[:, :count], noise, 2 * order))
    # A variance is only as sure as Newey and West's, which rests on so many stretches.
    stretches = 1.5 * whole.sum() / (2 * order)
    scale = whole.sum() / freedom
    return GlmFit(np.array(effects), scale * np.array(covariances), min(freedom, stretches))


def _covariances(weights: Floats, noise: Floats, stretch: int) -> Floats:
    """Three estimates (3, tasks, tasks) for the effects that `weights` (rows, tasks) sum up."""
    sums = np.cumsum(np.pad(noise[:, None] * weights, ((stretch, stretch), (0, 0))), axis=0)
    runs = sums[stretch:] - sums[:-stretch]
    spectrum = np.fft.rfft(weights, axis=0).conj() * np.fft.rfft(noise)[:, None]
    shifted = np.fft.irfft(spectrum, len(noise), axis=0)
    model = np.mean(noise**2) * weights.T @ weights
    return np.array([model, runs.T @ runs / stretch, shifted.T @ shifted / len(noise)])


def _whitening_filter(residuals: Floats, whole: Bools, order: int) -> Floats:
    """Taps (order + 1,), oldest first, that leave what the past does not predict."""
    lagged = sliding_window_view(residuals, order + 1)[whole]
    products = lagged.T @ lagged
    ridge = (1e-10 * products[-1, -1] + 1e-300) * np.eye(order)
    return np.append(-np.linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1]), 1.0)
