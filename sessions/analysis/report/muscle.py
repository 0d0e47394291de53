"""Muscle activity in each trial, and the trials that it shows to be wrongly performed."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.filters import MAINS_HZ
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.responses import Response, Responses

ENVELOPE_S = (0.1, 3.5)
EMG_ABOVE_HZ = 10.0
WRONG_BEYOND_SD = 3.0
_MARGIN_S = 0.5
_FEWEST_PEERS = 5
_LEAST_LOG_CHANGE = 0.2  # steady levels have a tiny SD, and a change of a fifth means nothing

Levels = dict[Event, float]


def envelopes(eeg: Eeg, trials: Sequence[Event], columns: list[int], above_hz: float) -> Levels:
    """The mean size of the signal above a frequency, over these columns."""
    if eeg.rate <= 2 * above_hz or not columns:
        return {}
    margin, start, stop = round(_MARGIN_S * eeg.rate), *ENVELOPE_S
    levels = {}
    for trial, values in eeg.epochs(trials, start - _MARGIN_S, stop + _MARGIN_S, columns):
        fast = band_passed(values, eeg.rate, above_hz, notches_hz=MAINS_HZ)
        levels[trial] = float(np.abs(fast[margin:-margin]).mean())
    return levels


def outliers(levels: Levels) -> list[Event]:
    """A trial is left out of its own yardstick: among ten, it could never be 3 SD from the mean."""
    odd = []
    for label, count in Counter(trial.label for trial in levels).items():
        if (peers := count - 1) < _FEWEST_PEERS:
            continue
        trials = [trial for trial in levels if trial.label == label]
        logs = np.log([levels[trial] + 1e-9 for trial in trials])
        own = logs - logs.mean()
        distance = np.abs(own) * count / peers  # from the mean of its peers
        spread = np.sqrt(np.maximum(own @ own - own**2 * count / peers, 0) / (peers - 1))
        far = distance > np.maximum(WRONG_BEYOND_SD * spread, _LEAST_LOG_CHANGE)
        odd += [trial for trial, is_far in zip(trials, far, strict=True) if is_far]
    return sorted(odd, key=lambda trial: trial.onset)


def emg_responses(muscles: dict[str, Levels], wrong: Collection[Event], unit: str) -> Responses:
    responses: Responses = {}
    for name, levels in muscles.items():
        for label, count in Counter(trial.label for trial in levels).items():
            kept = np.array([x for t, x in levels.items() if t.label == label and t not in wrong])
            if len(kept) > 1:
                responses[label, name] = Response(
                    estimate(kept), unit, len(kept), count - len(kept)
                )
    return responses
