"""The figures of an evaluation, as the JSON that `evaluate` prints."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders import scores
from hybridctl.processing.decoders.cued import TrialDecision
from hybridctl.processing.decoders.guards import Hold, in_words
from hybridctl.processing.decoders.paced import STEP_S, PacedDecision
from hybridctl.sessions.analysis.decoding.model import Labels
from hybridctl.sessions.analysis.decoding.switch import Decided
from hybridctl.sessions.common.plain_data import Json


@dataclass
class Outcome:
    """What was decided in one session, and what was true."""

    file: str
    movements: Floats  # (spans, 2)
    decided: list[Decided] = field(default_factory=list)
    firings: list[float] = field(default_factory=list)
    holds: Counter[Hold | None] = field(default_factory=Counter)  # of the self-paced steps
    start: float = np.inf
    stop: float = -np.inf

    def add_step(self, time: float, step: PacedDecision) -> None:
        self.start, self.stop = min(self.start, time - STEP_S), max(self.stop, time)
        self.holds[step.held] += 1
        self.firings += [time] if step.fired else []


def accuracy_figures(scored: Sequence[tuple[int, TrialDecision]], classes: int) -> Json:
    """From each trial's class and verdict. Without both classes, most figures are None."""
    rows = [(target, v.classes) for target, v in scored if target >= 0 and v.classes is not None]
    true = np.array([target for target, _ in rows], int)
    shares = np.reshape([each for _, each in rows], (-1, classes))
    counts = scores.confusion(true, shares.argmax(axis=1), classes)
    figures: Json = dict.fromkeys(
        ("balanced_accuracy", "interval", "chance_limit", "better_than_chance", "auc", "f1")
    )
    if counts.sum(axis=1).all():
        accuracy, limit = scores.balanced_accuracy(counts), scores.chance_limit(counts)
        figures = {
            "balanced_accuracy": accuracy,
            "interval": list(scores.accuracy_interval(accuracy, counts)),
            "chance_limit": limit,
            "better_than_chance": accuracy > limit,
            "auc": scores.area_under_curve(shares[:, 1:].sum(axis=1), true > 0),
            "f1": scores.f1_score(counts),
        }
    return figures | {"confusion": counts.tolist()}


def all_figures(outcomes: Sequence[Outcome], labels: Labels) -> Json:
    decided = [each for outcome in outcomes for each in outcome.decided]
    classes = len(labels.classes)
    overall = accuracy_figures([(each.trial.target, each.verdict) for each in decided], classes)
    sources = dict.fromkeys(source for each in decided for source in each.verdicts)
    by_signal = {
        source: accuracy_figures(
            [(d.trial.target, d.verdicts[source]) for d in decided if source in d.verdicts], classes
        )
        for source in sources
    }
    period_s, accuracy = _trial_period(outcomes), overall["balanced_accuracy"]
    bits = None if accuracy is None else scores.bits_per_trial(accuracy, classes)
    return overall | {
        "classes": labels.classes,
        "labels": {"active": list(labels.active), "rest": list(labels.rest)},
        "bits_per_trial": bits,
        "bits_per_min": None if bits is None or period_s is None else bits * 60 / period_s,
        "signals": by_signal,
        "alarm": _alarm_figures(decided, period_s),
        "switch": _switch_figures(outcomes),
        "trials": [
            _trial_figures(each, labels) | {"session": place}
            for place, outcome in enumerate(outcomes)
            for each in outcome.decided
        ],
        "sessions": [outcome.file for outcome in outcomes],
    }


def _trial_period(outcomes: Sequence[Outcome]) -> float | None:
    """The mean time from one decision to the next."""
    onsets = ([each.trial.onset for each in outcome.decided] for outcome in outcomes)
    gaps = [gap for times in onsets for gap in np.diff(times).tolist()]
    return sum(gaps) / len(gaps) if any(gaps) else None


def _trial_figures(decided: Decided, labels: Labels) -> Json:
    trial, verdict = decided.trial, decided.verdict
    return {
        "onset": trial.onset,
        "label": trial.label,
        "probability": verdict.probability,
        "fired": verdict.fired,
        "held": in_words(verdict.held),
        "class": labels.classes[trial.target] if trial.target >= 0 else None,
        "called": None if verdict.classes is None else labels.classes[verdict.classes.argmax()],
    }


def _alarm_figures(decided: Sequence[Decided], period_s: float | None) -> Json:
    def wait_s(active: bool) -> float | None:
        fired = [
            d.verdict.fired
            for d in decided
            if d.trial.target >= 0 and (d.trial.target > 0) == active
        ]
        if not fired or period_s is None:
            return None
        return period_s * scores.trials_to_alarm(sum(fired), len(fired))

    return {
        "trial_period_s": period_s,
        "time_to_detect_s": wait_s(True),
        "between_false_alarms_s": wait_s(False),
    }


def _switch_figures(outcomes: Sequence[Outcome]) -> Json:
    counts, holds = scores.SwitchCounts(), Counter[str | None]()
    for outcome in (outcome for outcome in outcomes if outcome.holds):
        onsets = outcome.movements[:, 0]
        movements = outcome.movements[(onsets >= outcome.start - 1) & (onsets < outcome.stop)]
        counts += scores.count_firings(
            np.array(outcome.firings), movements, outcome.start, outcome.stop
        )
        holds.update(in_words(hold) for hold in outcome.holds.elements())
    return {
        "firings": [time for outcome in outcomes for time in outcome.firings],
        "firing_sessions": [
            place for place, outcome in enumerate(outcomes) for _ in outcome.firings
        ],
        "movements": counts.movements,
        "hit_rate": len(counts.delays_s) / counts.movements if counts.movements else None,
        "false_per_min": 60 * counts.false_firings / counts.rest_s if counts.rest_s >= 1 else None,
        "median_delay_s": median(counts.delays_s) if counts.delays_s else None,
        "held_s": {hold: count * STEP_S for hold, count in holds.most_common() if hold},
    }
