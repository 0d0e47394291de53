"""The filters that the methods apply to haemoglobin, as matrices."""

import numpy as np
from scipy.fft import dct

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.measures import TimeCourse
from hybridctl.processing.decoders.plain import Interval


def binned(start: float, stop: float, baseline: Interval, bin_s: float = 0.5) -> TimeCourse:
    return TimeCourse(
        edges=np.linspace(start, stop, round((stop - start) / bin_s) + 1), baseline=baseline
    )


def middles(course: TimeCourse) -> Floats:
    return np.asarray(course.edges[:-1] + np.diff(course.edges) / 2)


def within(course: TimeCourse, start: float, stop: float) -> Floats:
    """The rows (points, bins) that pick the bins of a span."""
    time = middles(course)
    return np.eye(len(time))[(time >= start) & (time < stop)]


def mean_over(course: TimeCourse, start: float, stop: float) -> Floats:
    """Weights (bins,) that average a span."""
    return np.asarray(within(course, start, stop).mean(axis=0))


def slope_over(course: TimeCourse) -> Floats:
    """Weights (bins,) that give the least-squares slope per second."""
    time = middles(course) - middles(course).mean()
    return np.asarray(time / np.sum(time**2))


def band_pass(course: TimeCourse, low_hz: float, high_hz: float) -> Floats:
    """A zero-phase filter (bins, bins) with the gain of Butterworth's, run both ways.

    It mirrors the window at its ends, so it needs nothing later than the decision.
    """
    cosines = dct(np.eye(len(course.edges) - 1), axis=0, norm="ortho")
    hz = np.arange(len(cosines)) / (2 * np.ptp(course.edges))
    gain = 1 / (1 + (hz / high_hz) ** 6)
    if low_hz:
        gain *= hz**6 / (hz**6 + low_hz**6)
    return np.asarray(cosines.T * gain @ cosines)


def long_pairs(values: Floats, shorts: dict[int, int], parts: tuple[int, ...] = (0, 1)) -> Floats:
    """The matrix (pairs × 3, outputs) that picks HbO (0) or HbR (1) of each long pair, less its
    short pair scaled by least squares over values (examples, bins, pairs, 3)."""
    pairs = values.shape[2]
    long = list(shorts) or list(range(pairs))
    matrix = np.zeros((pairs, 3, len(long), len(parts)))
    for output, pair in enumerate(long):
        for place, part in enumerate(parts):
            matrix[pair, part, output, place] = 1
            if shorts:
                scalp, mixed = values[:, :, shorts[pair], part], values[:, :, pair, part]
                scale = np.sum(scalp * mixed) / (np.sum(scalp**2) + 1e-12)
                matrix[shorts[pair], part, output, place] = -scale
    return matrix.reshape(pairs * 3, -1)
