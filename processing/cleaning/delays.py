"""Delayed copies of the accelerometer, taken at the times of another signal."""

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.resample import rising_rows

STEP_S = 0.2
# Each copy is the mean over one step, centred on its delay, so none of these looks ahead.
CAUSAL_DELAYS_S = STEP_S * (np.arange(10) + 0.5)
# Offline, the light may also lead: two devices' clocks never agree exactly.
DELAYS_S = STEP_S * (np.arange(-2, 10) + 0.5)
_LONGEST_BRIDGE_S = 0.5


def delayed_copies(accel_time: Floats, accel: Floats, time: Floats, delays: Floats) -> Floats:
    """Return (len(time), delays, axes) from accel (samples, axes), with rising, uneven times.

    Each sample holds until the next, so a copy depends on nothing later than its own span.
    """
    edges = time[:, None] - np.append(delays - STEP_S / 2, delays[-1] + STEP_S / 2)
    areas = np.zeros_like(accel, float)
    np.cumsum(accel[:-1] * np.diff(accel_time)[:, None], axis=0, out=areas[1:])
    rows = np.maximum(np.searchsorted(accel_time, edges.T, "right").T - 1, 0)
    integral = areas.take(rows, 0) + accel.take(rows, 0) * (edges - accel_time[rows])[..., None]
    return np.asarray((integral[:, :-1] - integral[:, 1:]) / STEP_S)


def unwatched(accel_time: Floats, time: Floats) -> Floats:
    """NaN at the times whose delayed copies reach into a silence of the accelerometer, else 0."""
    starts = np.append(True, np.diff(accel_time) > _LONGEST_BRIDGE_S)
    since = np.maximum.accumulate(np.where(starts, accel_time, -np.inf))
    rows = np.maximum(np.searchsorted(accel_time, time, "right") - 1, 0)
    watched = (time - since[rows] > DELAYS_S[-1]) & (time - accel_time[rows] < _LONGEST_BRIDGE_S)
    return np.where(watched, 0.0, np.nan)


def usable_samples(time: Floats, values: Floats, after: float = -np.inf) -> tuple[Floats, Floats]:
    """The rows that are finite, and later than `after` and than every row before them."""
    finite = np.isfinite(values).all(axis=1) & np.isfinite(time)
    time, values = time[finite], values[finite]
    rising = rising_rows(time, after)
    return time[rising], values[rising]
