"""Independent component analysis by entropy rate bound minimisation."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.separation import separate


class ERBM(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Separates sources by both their spectra and their distributions (Li and Adalı 2010).

    It minimises  Σ H(aₙ ∗ yₙ) − log |det W|  for y = W x, where aₙ is source n's whitening filter
    of `filter_length` samples, with a first tap of 1, and H is an upper bound on entropy. Each row
    of W and each filter is improved in turn. The best of `n_starts` runs that take the filtered
    sources as Gaussian, which need only covariances, is refined for up to `max_iter` sweeps.

    X is (samples, channels), in time order. After `fit`, `components_` (sources, channels) unmixes
    and `mixing_` (channels, sources) mixes. Sources have variance 1, and the strongest comes first.
    """

    def __init__(
        self,
        n_components: int | None = None,
        filter_length: int = 15,
        n_starts: int = 3,
        max_iter: int = 30,
        tol: float = 1e-3,
        random_state: int | None = 0,
    ) -> None:
        self.n_components = n_components
        self.filter_length = filter_length
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Floats, y: None = None) -> Self:
        found = separate(X, **self.get_params())
        self.mean_, self.components_, self.mixing_, self.n_iter_ = found
        return self

    def transform(self, X: Floats) -> Floats:
        """Sources, shape (samples, sources)."""
        check_is_fitted(self)
        return np.asarray((X - self.mean_) @ self.components_.T)
