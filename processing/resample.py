"""Interpolates unevenly timed samples."""

from itertools import pairwise

import numpy as np

from hybridctl.processing.arrays import Bools, Floats

GAP_PERIODS = 1.6  # a longer step between two samples means that some are missing
_SAME_TIME_PERIODS = 1e-4
_SPLINE_STEP_PERIODS = 0.3  # closer samples than this make a spline ring
_DEGREE = 5


def resample(time: Floats, values: Floats, rate: float, at: Floats) -> tuple[Floats, Bools]:
    """Return values (len(at), channels) at the rising times `at`, and which were measured.

    A sample that lies on one of those times is copied. Unbroken runs are interpolated by
    splines. Gaps and non-finite values are bridged by straight lines, and the ends are held,
    so the result is always finite.
    """
    result = np.zeros((len(at), values.shape[1]))
    valid = np.zeros(result.shape, bool)
    finite = np.isfinite(values)
    whole = finite.all(axis=0)
    groups = [np.flatnonzero(whole), *np.flatnonzero(~whole)[:, None]]
    for channels in groups:
        rows = np.asarray(finite[:, channels].all(axis=1))
        if len(channels) and rows.any():
            got, covered = _interpolate(time[rows], values[rows][:, channels], rate, at)
            result[:, channels], valid[:, channels] = got, covered[:, None]
            # A stream's first and last samples stand for the fraction of a period beyond them.
            for end in (0, -1):
                if rows[end]:
                    valid[np.ix_(np.abs(at - time[end]) < 0.999 / rate, channels)] = True
    return result, valid


def rising_rows(time: Floats, after: float = -np.inf) -> Bools:
    """Which times are later than `after`, and than every time before them."""
    return np.asarray(time > np.fmax.accumulate(np.append(after, time))[:-1])


def _interpolate(time: Floats, values: Floats, rate: float, at: Floats) -> tuple[Floats, Bools]:
    rising = rising_rows(time)
    time, values = time[rising], values[rising]
    tolerance = _SAME_TIME_PERIODS / rate
    nearest = np.minimum(np.searchsorted(time, at - tolerance), len(time) - 1)
    exact = np.abs(time[nearest] - at) <= tolerance

    result = np.column_stack([np.interp(at, time, column) for column in values.T])
    covered = np.zeros(len(at), bool)
    breaks = np.flatnonzero(np.diff(time) > GAP_PERIODS / rate) + 1
    reach = 0.48 / rate  # under half a period, so that even one lost sample shows
    for start, stop in pairwise([0, *breaks, len(time)]):
        run = time[start:stop]
        covered[slice(*np.searchsorted(at, [run[0] - reach, run[-1] + reach]))] = True
        inside = slice(*np.searchsorted(at, [run[0], run[-1]]))
        smooth = len(run) > _DEGREE and np.diff(run).min() > _SPLINE_STEP_PERIODS / rate
        if smooth and not exact[inside].all():
            result[inside] = _spline(run, values[start:stop], at[inside])
    result[exact] = values[nearest[exact]]
    return result, covered


def _spline(time: Floats, values: Floats, at: Floats) -> Floats:
    from scipy.interpolate import make_interp_spline  # slow to load, and often not needed

    # Without the offset, a flat channel stays exactly flat.
    return np.asarray(make_interp_spline(time, values - values[0], k=_DEGREE)(at) + values[0])
