"""Measures to features, shape (onsets, pieces, features). Most methods have one piece."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hybridctl.processing.arrays import Floats, Ints
from hybridctl.processing.decoders.plain import Array, Plain

SHRINKAGE = 3e-3
_FLOOR = 1e-9  # µV²/Hz; keeps the logarithm of a dead channel finite


def matrix_function(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Apply a function to the eigenvalues of symmetric matrices (..., n, n)."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.mT)


def regularised(covariances: Floats) -> Floats:
    size = covariances.shape[-1]
    ridge = SHRINKAGE / size * np.einsum("...ii->...", covariances) + _FLOOR
    return np.asarray(covariances + ridge[..., None, None] * np.eye(size))


def log_covariances(covariances: Floats) -> Floats:
    return matrix_function(regularised(covariances), np.log)


def whiteners_at(mean_log: Floats) -> Floats:
    """The inverse square roots of the covariances (bands, n, n) that have these logarithms."""
    return matrix_function(mean_log, lambda values: np.exp(-values / 2))


def whitened(covariances: Floats, whiteners: Floats) -> Floats:
    return np.asarray(whiteners @ regularised(covariances) @ whiteners)


@cache
def upper_triangle(size: int) -> tuple[Ints, Ints, Floats]:
    """Rows, columns, and the weights that keep a symmetric matrix's norm."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


class Tangent(Plain):
    """The upper triangle of log(W C W) in each band: covariances in tangent space."""

    kind: Literal["tangent"] = "tangent"
    whiteners: Array  # (bands, channels, channels): W, the reference's inverse square root
    resolved: bool = False  # the windows are one piece's course in time, each with its own weights

    def apply(self, covariances: Floats) -> Floats:
        logs = matrix_function(whitened(covariances, self.whiteners), np.log)
        rows, columns, weights = upper_triangle(logs.shape[-1])
        pieces = 1 if self.resolved else logs.shape[1]
        return np.asarray(logs[..., rows, columns] * weights).reshape(len(logs), pieces, -1)


class Power(Plain):
    """Log power through spatial filters, then sums and differences of its windows."""

    kind: Literal["power"] = "power"
    filters: Array  # (bands, outputs, channels)
    contrasts: Array  # (pieces, contrasts, windows)

    def apply(self, covariances: Floats) -> Floats:
        power = np.maximum(((self.filters @ covariances) * self.filters).sum(axis=-1), _FLOOR)
        features = np.einsum("pcw,owbf->opcbf", self.contrasts, np.log(power))
        return np.asarray(features).reshape(*features.shape[:2], -1)


class Shape(Plain):
    """Describes the time course of haemoglobin or acceleration, after linear filters."""

    kind: Literal["shape"] = "shape"
    spatial: Array  # (sensors × 3, outputs): picks columns, and takes out short channels
    temporal: Array  # (pieces, points, bins): filters, then picks or averages times
    summary: Literal["points", "mean and range", "statistics", "restlessness"] = "points"

    def apply(self, course: Floats) -> Floats:
        columns = course.reshape(*course.shape[:2], -1) @ self.spatial
        points: Floats = self.temporal @ columns[:, None]  # (onsets, pieces, points, outputs)
        if self.summary == "mean and range":
            points = np.stack([points.mean(axis=2), np.ptp(points, axis=2)], axis=2)
        elif self.summary == "restlessness":
            jerks = np.abs(np.diff(points, axis=2)).mean(axis=2)
            spreads = np.log(np.stack([jerks, points.std(axis=2)], axis=2) + _FLOOR)
            points = np.concatenate([points.mean(axis=2, keepdims=True), spreads], axis=2)
        elif self.summary == "statistics":
            points = _statistics(points)
        return np.asarray(points).reshape(*points.shape[:2], -1)


def _statistics(points: Floats) -> Floats:
    """Mean, variance, skewness, kurtosis, peak, number and sum of peaks, along axis 2."""
    mean, variance = points.mean(axis=2), points.var(axis=2)
    standard = (points - mean[:, :, None]) / np.sqrt(variance[:, :, None] + 1e-18)
    inner = points[:, :, 1:-1]
    peaks = (inner > points[:, :, :-2]) & (inner > points[:, :, 2:])
    moments = mean, variance, (standard**3).mean(axis=2), (standard**4).mean(axis=2)
    tops = points.max(axis=2), peaks.sum(axis=2), (inner * peaks).sum(axis=2)
    return np.stack([*moments, *tops], axis=2)


Features = Annotated[Tangent | Power | Shape, Field(discriminator="kind")]
