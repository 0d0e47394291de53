"""Follows a calibration as it runs: how accurate it is so far, and whether more would help.

Trials are scored four at a time by a classifier of the trials before them, and only then learned.

Success is claimed by a bet. Each group multiplies the evidence by the likelihood of its true
labels, over the mean likelihood of every way of dealing the same labels to its trials. For a person
at chance that ratio has a mean of 1, so by Ville's inequality the evidence ever reaches 20 in at
most 5 % of calibrations, however often it is looked at.

The decision to stop follows the accuracy, and would flatter it. So the accuracy that is finally
stated is that of a fixed number of further trials, which had no say in the decision.
"""

from itertools import combinations
from typing import Literal

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.decoders.fitting.examples import Base, Examples
from hybridctl.processing.decoders.fitting.ridge import base_vote, ridge, tangent_space

Phase = Literal["learning", "checking", "done"]

GROUP = 4
CHECK_TRIALS = 12

_CONVINCING, _HOPELESS = 20.0, 0.2
_STAKES = np.array([0.5, 1.5, 3.0])  # log-odds for each deviation of the score; a third on each
_FEWEST_TO_STOP, _FEWEST_TO_LEVEL_OFF, _FEWEST_TO_GIVE_UP = 16, 28, 20
_GOOD_ENOUGH = 0.9
_RECENT = 12  # trials


class GuidedCalibration:
    def __init__(self, base: Base | None, resolved: bool) -> None:
        self._base, self._resolved = base, resolved
        self.phase: Phase = "learning"
        self.better_than_chance = False
        self._covariances: list[Floats] = []
        self._active: list[bool] = []
        self._scored: list[tuple[bool, bool]] = []  # whether it was active, and called so
        self._check_from = 0  # among the scored
        self._log_evidence = np.zeros(len(_STAKES))

    @property
    def trials(self) -> int:
        return len(self._active)

    @property
    def evidence(self) -> float:
        return float(np.exp(self._log_evidence).mean())

    @property
    def accuracy_so_far(self) -> float | None:
        return _balanced(self._scored)

    @property
    def checked(self) -> list[tuple[bool, bool]]:
        """The trials after the decision to stop: whether each was active, and called so."""
        return self._scored[self._check_from :] if self._check_from else []

    @property
    def checked_accuracy(self) -> float | None:
        return _balanced(self.checked)

    def add(self, covariances: Floats, active: bool, trials_left: int) -> None:
        """Take a clean trial (windows, bands, channels, channels), with so many still to come."""
        if self.phase == "done":
            return
        self._covariances.append(covariances)
        self._active.append(active)
        if self.trials % GROUP:
            return
        self._score_group()
        if self.phase == "checking":
            self.phase = "done" if len(self.checked) >= CHECK_TRIALS else "checking"
        elif self._is_hopeless():
            self.phase = "done"
        elif self._scored and (self._is_enough() or trials_left < CHECK_TRIALS + GROUP):
            self.phase, self._check_from = "checking", len(self._scored)

    def _score_group(self) -> None:
        values, active = np.array(self._covariances), np.array(self._active)
        known = len(active) - GROUP
        if min(active[:known].sum(), (~active[:known]).sum()) < 2:
            return
        space = tangent_space(values[:known], resolved=self._resolved)
        features = space.apply(values).mean(axis=1, keepdims=True)
        examples = Examples({}, active[:known].astype(int), np.arange(known), np.zeros(known, int))
        classifier = ridge(space, self._base, base_vote(known))(features[:known], examples)
        scores = classifier.log_odds(features)[:, 0, 0]
        scores = scores[known:] / (scores[:known].std() + 1e-12)
        self._scored += zip(active[known:].tolist(), (scores > 0).tolist(), strict=True)
        self._log_evidence += _log_ratios(scores, active[known:])
        self.better_than_chance |= self.evidence >= _CONVINCING

    def _is_hopeless(self) -> bool:
        unproven = not self.better_than_chance and self.trials >= _FEWEST_TO_GIVE_UP
        return unproven and self.evidence < _HOPELESS

    def _is_enough(self) -> bool:
        if not self.better_than_chance or self.trials < _FEWEST_TO_STOP:
            return False
        recent = _balanced(self._scored[-_RECENT:]) or 0.0
        before = _balanced(self._scored[-2 * _RECENT : -_RECENT]) or 0.0
        return recent >= _GOOD_ENOUGH or (self.trials >= _FEWEST_TO_LEVEL_OFF and recent <= before)


def _log_ratios(scores: Floats, active: Bools) -> Floats:
    """For each stake. A shift that all the scores share cancels."""
    dealt = [scores[list(rows)].sum() for rows in combinations(range(len(scores)), active.sum())]
    mean = np.logaddexp.reduce(np.outer(_STAKES, dealt), axis=1) - np.log(len(dealt))
    return np.asarray(_STAKES * scores[active].sum() - mean)


def _balanced(scored: list[tuple[bool, bool]]) -> float | None:
    right = [[called == kind for true, called in scored if true == kind] for kind in (False, True)]
    return float(np.mean([np.mean(each) for each in right])) if all(right) else None
