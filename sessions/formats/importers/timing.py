"""Sample times, as files give them."""

import numpy as np

from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Floats, Ints, Samples
from hybridctl.processing.resample import GAP_PERIODS
from hybridctl.sessions.formats.importers.pieces import pieces
from hybridctl.sessions.formats.importers.source import SourceFile

_NUDGE_S = 1e-6
_MOST_JITTER_S = 0.5
_LONGEST_S = 366 * 86_400
_ROUND_RATE_TOLERANCE = 1e-9


def rising(source: SourceFile, time: Samples) -> Floats:
    """Refuse times that go backwards, and part those that were rounded to the same value."""
    time = np.asarray(time, np.float64)
    if not np.isfinite(time).all():
        raise source.damaged("some of its sample times are not numbers")
    steps = np.diff(time)
    if (steps < 0).any():
        raise source.damaged(f"its times go backwards after sample {np.argmax(steps < 0) + 1}")
    if len(steps) and not 0 < time[-1] - time[0] < _LONGEST_S:
        raise source.damaged(f"its sample times span {time[-1] - time[0]:g} s")
    if steps.all():
        return time
    nudges = np.arange(len(time)) * _NUDGE_S
    return np.asarray(np.maximum.accumulate(time - nudges) + nudges)


def steadied(source: SourceFile, time: Floats) -> Floats:
    """Times of arrival bunch up and catch up. Taken as they are, they would show false gaps."""
    if len(time) < 3:
        return time
    rows = np.arange(len(time))
    period, first = np.polyfit(rows, time - time[0], 1)
    even, steps = time[0] + first + period * rows, np.diff(time) / period
    is_bunched = steps.max() > GAP_PERIODS and np.mean(steps < 0.7) >= np.mean(steps > GAP_PERIODS)
    if not is_bunched or (worst := np.abs(time - even).max()) > _MOST_JITTER_S:
        return time
    source.note(f"Its sample times jitter by up to {1000 * worst:.0f} ms, and were evened out.")
    return np.asarray(even)


def true_rate(source: SourceFile, time: Floats) -> float:
    """The rate that the times show, holes left out."""
    if len(time) < 2:
        raise source.damaged("it has fewer than two samples, and so no sampling rate")
    steps = np.diff(time)
    usual = steps[steps < GAP_PERIODS * np.quantile(steps, 0.6)]
    rate = float(len(usual) / usual.sum())
    return round(rate, 4) if abs(round(rate, 4) / rate - 1) < _ROUND_RATE_TOLERANCE else rate


def gaps_in(time: Rows, rate: float) -> Ints:
    """Return (gaps, 2): the row after each hole in `time`, and how many samples would fit it."""
    gaps, last = [np.zeros((0, 2))], np.nan
    for start, piece in pieces(time):
        periods, last = np.diff(piece, prepend=last) * rate, piece[-1]
        rows = np.flatnonzero(periods > GAP_PERIODS)
        gaps.append(np.column_stack([start + rows, np.rint(periods[rows]) - 1]))
    return np.concatenate(gaps).astype(np.int64)
