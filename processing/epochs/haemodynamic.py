"""The course of HbO and HbR around one trial."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.haemoglobin import regress_short

BASELINE_S = (-3.0, 0.0)
MARGINS_S = (60.0, 15.0)  # before and after the course, for the filter and the short channels
_BAND_HZ = (0.01, 0.2)
_LONG_TASK_S = 30.0  # a longer response would itself be high-passed away
_LONGEST_S = 120.0
_BEFORE_S, _AFTER_S, _STEP_S = 5.0, 15.0, 0.5


@dataclass(frozen=True)
class BlockTiming:
    task_s: float  # 0 if unknown
    rest_s: float = 0.0

    @property
    def times(self) -> Floats:
        """Seconds from the onset of each row of `haemodynamic_trial`."""
        last = min(max(self.task_s, 5.0), _LONGEST_S) + _AFTER_S
        return np.arange(round(-_BEFORE_S / _STEP_S), round(last / _STEP_S) + 1) * _STEP_S

    @property
    def stretch_s(self) -> tuple[float, float]:
        """What `haemodynamic_trial` reads."""
        return -_BEFORE_S - MARGINS_S[0], float(self.times[-1]) + MARGINS_S[1]

    @property
    def window_s(self) -> tuple[float, float]:
        """Where a response's size is taken. Beyond a rest trial, it would run into the task."""
        return 4.0, max(10.0, min(self.task_s, self.rest_s or self.task_s, _LONGEST_S) + 3)

    @property
    def band_hz(self) -> tuple[float, float]:
        slower = _LONG_TASK_S / 4 / self.task_s if self.task_s > _LONG_TASK_S else 1
        return _BAND_HZ[0] * slower, _BAND_HZ[1]


def haemodynamic_trial(
    time: Floats, stretch: Floats, shorts: Mapping[int, int], timing: BlockTiming
) -> Floats:
    """Haemoglobin (times, pairs, 2) less its baseline, filtered and without the scalp's part.

    `stretch` is (samples, pairs, 2) at the evenly spaced `time`, in seconds from the onset: as much
    of `timing.stretch_s` as was recorded. `shorts` gives each long pair's short pair.
    """
    rate = (len(time) - 1) / (time[-1] - time[0])
    values = regress_short(band_passed(stretch, rate, *timing.band_hz, order=3), shorts)
    times = timing.times
    rows = np.clip((times - time[0]) * rate, 0, len(time) - 1.000001)
    before, share = rows.astype(int), (rows % 1)[:, None, None]
    course = (1 - share) * values[before] + share * values[before + 1]
    baseline = course[(times >= BASELINE_S[0]) & (times <= BASELINE_S[1])].mean(axis=0)
    return np.asarray(course - baseline)
