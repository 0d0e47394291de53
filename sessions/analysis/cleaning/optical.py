"""Cleans one stream of light, optical density or haemoglobin."""

from collections.abc import Callable

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.blissa2rd import blissa2rd_artefact
from hybridctl.processing.cleaning.regression import motion_artefact
from hybridctl.processing.cleaning.tddr import tddr
from hybridctl.processing.wavelets import wavelet_smooth
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.session import Session, Stream

_LONGEST_FILL_S = 2.0
_DIMMEST = 1e-3  # of the light measured: cleaning may not take it to zero or below


def accelerometer_for(session: Session, stream: Stream) -> Stream | None:
    """The stream's own module's accelerometer, or else another on the same head."""
    usable = [accel for accel in streams_of(session, "accel") if len(accel) > 1]
    return min(usable, key=lambda accel: accel.device != stream.device, default=None)


def as_density(stream: Stream) -> Floats:
    """The values in the form to which artefacts add, with NaN where there is no signal."""
    values = np.where(np.isfinite(stream.data), stream.data, np.nan)
    return -np.log(np.where(values > 0, values, np.nan)) if stream.kind == "nirs" else values


def artefact_in(stream: Stream, method: str, accel: Stream | None) -> Floats:
    """What `method` takes out of `as_density(stream)`. Zero where that is NaN."""
    density, rate = as_density(stream), stream.rate
    if method == "wavelet":
        found = _evenly(stream, density, lambda _, even: even - wavelet_smooth(even, rate))
    elif method == "tddr" or accel is None:
        found = _evenly(stream, density, lambda _, even: even - tddr(even, rate))
    elif method == "blissa2rd":
        motion = accel.time, accel.data
        values = np.exp(-density) if stream.kind == "nirs" else density
        found = _evenly(
            stream, values, lambda at, even: blissa2rd_artefact(at, even, rate, *motion)
        )
        if stream.kind == "nirs":
            found = np.log(np.maximum(1 - found / values, _DIMMEST))
    else:
        found = motion_artefact(stream.time, density, rate, accel.time, accel.data)
    return np.where(np.isnan(density), 0.0, found)


def _evenly(stream: Stream, values: Floats, work: Callable[[Floats, Floats], Floats]) -> Floats:
    """Run a method that needs unbroken samples: bridge what is missing, then drop it again."""
    periods = np.nan_to_num(np.round(np.diff(stream.time) * stream.rate))
    steps = np.clip(periods, 1, max(1, _LONGEST_FILL_S * stream.rate)).astype(int)
    rows = np.append(0, np.cumsum(steps))
    every_row = np.arange(rows[-1] + 1)
    even = np.zeros((len(every_row), values.shape[1]))
    for channel, column in enumerate(values.T):
        if (known := ~np.isnan(column)).any():
            even[:, channel] = np.interp(every_row, rows[known], column[known])
    return work(np.interp(every_row, rows, stream.time), even).take(rows, axis=0)
