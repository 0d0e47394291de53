"""Independent component analysis by entropy rate bound minimisation (ICA-ERBM)."""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.entropy import negentropy

_DITHER_RANGE = (1e-6, 0.1)
_GAUSSIAN_SWEEPS = 60
_STEP_SIZES = (1.0, 0.3, 0.1, 0.02)


class Separation(NamedTuple):
    mean: Floats  # (channels,)
    components: Floats  # (sources, channels)
    mixing: Floats  # (channels, sources)
    sweeps: int


def separate(
    X: Floats,
    n_components: int | None = None,
    filter_length: int = 15,
    n_starts: int = 3,
    max_iter: int = 30,
    tol: float = 1e-3,
    random_state: int | None = 0,
) -> Separation:
    """Separates sources by both their spectra and their distributions (Li and Adalı 2010).

    It minimises  Σ H(aₙ ∗ yₙ) − log |det W|  for y = W x, where aₙ is source n's whitening filter
    of `filter_length` samples, with a first tap of 1, and H is an upper bound on entropy. Each row
    of W and each filter is improved in turn. The best of `n_starts` runs that take the filtered
    sources as Gaussian, which need only covariances, is refined for up to `max_iter` sweeps.

    X is (samples, channels), in time order. Sources have variance 1, and the strongest comes first.
    """
    X = np.asarray(X, float)
    if X.ndim != 2 or len(X) < 4 * filter_length or not np.isfinite(X).all():
        raise ValueError(
            f"X must be finite, with shape (samples, channels) and at least "
            f"{4 * filter_length} samples; its shape is {X.shape}."
        )
    rng = np.random.default_rng(random_state)
    mean = X.mean(axis=0)
    basis, sizes, axes = np.linalg.svd(X - mean, full_matrices=False)
    count = min(int((sizes > 1e-9 * sizes[0]).sum()), n_components or len(sizes))
    if not count:
        raise ValueError("X is constant, so it has no sources.")
    scale = np.sqrt(len(X))
    white = basis[:, :count] * scale
    white += _dither(white) * rng.normal(size=white.shape)
    search = _Search(white, filter_length)
    starts = (np.linalg.qr(rng.normal(size=(count, count)))[0] for _ in range(n_starts))
    _, unmixing, filters = min(map(search.gaussian, starts), key=lambda run: run[0])
    sweeps = search.refine(unmixing, filters, max_iter, tol)

    components = unmixing @ (axes[:count] * scale / sizes[:count, None])
    mixing = np.linalg.pinv(components)
    order = np.argsort(-np.linalg.norm(mixing, axis=0))
    signs = np.sign(mixing[np.abs(mixing).argmax(axis=0), np.arange(count)])
    components = (components * signs[:, None])[order]
    return Separation(mean, components, (mixing * signs)[:, order], sweeps)


def _dither(white: Floats) -> float:
    """The SD of the noise to add evenly to whitened data before the search.

    Filtering leaves little of a smooth source but the sensors' noise, whose pattern would then
    steer the search; even noise drowns it. A pure tone needs a little, to have an entropy at all.
    """
    roughness = np.diff(white, 6, axis=0) / np.sqrt(comb(12, 6) * len(white))
    sensor_noise = np.linalg.svd(roughness, compute_uv=False)[-1]
    return float(np.clip(100 * sensor_noise, *_DITHER_RANGE))


class _Search:
    """Holds whitened data at every lag, and its covariances."""

    def __init__(self, white: Floats, taps: int) -> None:
        lagged = sliding_window_view(white, taps, axis=0)[:, :, ::-1].transpose(2, 1, 0)
        self._lagged = np.ascontiguousarray(lagged - lagged.mean(axis=2, keepdims=True))
        taps, count, samples = self._lagged.shape
        flat = self._lagged.reshape(-1, samples)
        covariance = (flat @ flat.T / samples).reshape(taps, count, taps, count)
        self._covariance = covariance.transpose(0, 2, 1, 3).reshape(taps**2, count**2)
        self._first_tap = np.eye(taps)[0]

    def gaussian(self, unmixing: Floats) -> tuple[float, Floats, Floats]:
        """Minimise the cost for Gaussian sources. Returns it, with the rows and the filters."""
        filters = np.zeros((len(unmixing), len(self._first_tap)))
        cost = np.inf
        for _ in range(_GAUSSIAN_SWEEPS):
            previous, cost = cost, 0.0
            for n, row in enumerate(unmixing):
                taps = np.linalg.solve(self._across_lags(row), self._first_tap)
                filters[n] = taps / taps[0]
                covariance = self._across_channels(filters[n])
                row[:] = np.linalg.solve(covariance, np.linalg.inv(unmixing)[:, n])
                row /= np.linalg.norm(row)
                cost += 0.5 * np.log(row @ covariance @ row)
            cost -= np.linalg.slogdet(unmixing)[1]
            if previous - cost < 1e-5:
                break
        return cost, unmixing, filters

    def refine(self, unmixing: Floats, filters: Floats, sweeps: int, tolerance: float) -> int:
        """Minimise the whole cost, in place. Returns the number of sweeps made."""
        for sweep in range(sweeps):
            fall = 0.0
            for n, (row, taps) in enumerate(zip(unmixing, filters, strict=True)):
                fall += _descend(taps, row @ self._lagged, self._across_lags(row), self._first_tap)
                filtered = np.tensordot(taps, self._lagged, 1)
                # det W is proportional to the row's product with this column of the inverse.
                normal = np.linalg.inv(unmixing)[:, n]
                fall += _descend(row, filtered, self._across_channels(taps), normal)
            if fall < tolerance:
                return sweep + 1
        return sweeps

    def _across_lags(self, row: Floats) -> Floats:
        flat = self._covariance @ np.outer(row, row).ravel()
        return np.reshape(flat, (len(self._first_tap), -1))

    def _across_channels(self, taps: Floats) -> Floats:
        flat = np.outer(taps, taps).ravel() @ self._covariance
        return np.reshape(flat, (self._lagged.shape[1], -1))


def _descend(vector: Floats, data: Floats, covariance: Floats, normal: Floats) -> float:
    """Lower H(vector · data) − log |vector · normal| by one step, and return by how much.

    Rows and filters both pose this problem. `vector` is changed in place, to a length of 1.
    """

    def standardised(direction: Floats) -> Floats:
        return np.asarray(direction / np.sqrt(direction @ covariance @ direction))

    start = standardised(vector)
    bound, slopes = negentropy(start @ data)
    uphill = data @ slopes() / data.shape[1] + normal / (normal @ start)
    direction = np.linalg.solve(covariance, uphill) - start * (start @ uphill)
    for size in _STEP_SIZES:
        trial = standardised(start + size * direction)
        fall = negentropy(trial @ data)[0] - bound + np.log(abs(normal @ trial / (normal @ start)))
        if fall > 0:
            vector[:] = trial / np.linalg.norm(trial)
            return float(fall)
    return 0.0
