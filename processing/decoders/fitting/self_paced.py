"""Fits the self-paced switch, which is the same whichever method decides cued trials."""

from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Bools, Floats, Ints
from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.features import Shape, Tangent
from hybridctl.processing.decoders.fitting.courses import long_pairs
from hybridctl.processing.decoders.fitting.default import RISE_S
from hybridctl.processing.decoders.fitting.examples import Examples, TrialTiming
from hybridctl.processing.decoders.fitting.learners import Learner, discriminant
from hybridctl.processing.decoders.fitting.ridge import (
    REACTION_S,
    band_covariances,
    inexperience,
    ridge,
    tangent_space,
)
from hybridctl.processing.decoders.measures import Measure, TimeCourse
from hybridctl.processing.decoders.paced import SMOOTHING, STEP_S, RestLevel
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.decoders.steady import AVERAGED_STEPS, Steady
from hybridctl.processing.filters import CausalFilter, running_mean

MEASURES: dict[Signal, Measure] = {
    "eeg": band_covariances((-2.0, 0.0)),
    "nirs": TimeCourse(edges=np.array([-7.0, -3.0, 0.0]), baseline=(-22.0, -10.0)),
}
# A window shows a movement from the first time after its onset to the second after its end,
# and shows rest again from the third after its end.
_LAGS_S: dict[Signal, tuple[float, float, float]] = {
    "eeg": (REACTION_S + 1.0, REACTION_S, REACTION_S + 1.0),
    "nirs": (RISE_S, 2.0, 2 * RISE_S),
}
_THINNING: dict[Signal, int] = {"eeg": 4, "nirs": 8}  # neighbouring steps teach the same
_LEAST_SEPARATION = 0.3
_STEADY_VOTE = 1 / 3  # of other people's weights
_PAGE_VALUES = 200_000  # turned into features at once, which bounds the memory needed


@dataclass(frozen=True)
class FittedSwitch:
    head: Head
    rest: RestLevel
    steady: Steady | None  # EEG's alone


def step_classes(signal: Signal, times: Floats, movements: Floats, unknown: Floats) -> Ints:
    """1, 0 or −1 (neither) for each step, from spans (spans, 2) of movement and of other doings."""
    shows, still_shows, gone = _LAGS_S[signal]
    classes = np.zeros(len(times), int)
    for onset, end in [*movements, *unknown]:
        classes[slice(*np.searchsorted(times, [onset, end + gone]))] = -1
    for onset, end in movements:
        classes[slice(*np.searchsorted(times, [onset + shows, end + still_shows], "right"))] = 1
    return classes


def fit_switch(signal: Signal, steps: Examples, design: TrialTiming) -> FittedSwitch | None:
    """From every step of the training runs. None if they hold too little of either class."""
    usable = steps.usable(signal)
    taught = usable & (np.arange(len(steps)) % _THINNING[signal] == 0)
    if any(len(np.unique(steps.trials[taught & (steps.classes == n)])) < 3 for n in (0, 1)):
        return None
    values = steps.values(signal)
    space: Tangent | Shape
    learner: Learner
    if signal == "eeg":
        space = tangent_space(values, taught)
        # Other people's weights help the quick trigger only while the person's trials are few.
        vote = inexperience(len(np.unique(steps.trials[taught]))) / 2
        learner = ridge(space, design.base, vote)
    else:
        space = Shape(spatial=long_pairs(values[taught], design.shorts), temporal=np.eye(2)[None])
        learner = discriminant
    pages = np.array_split(values, min(len(values), 1 + values.size // _PAGE_VALUES))
    features = np.concatenate([space.apply(page) for page in pages])
    labels = Examples({}, steps.classes, steps.trials, steps.runs)
    rest, active = usable & (steps.classes == 0), usable & (steps.classes == 1)

    def fit(learner: Learner) -> tuple[Linear, Floats]:
        """A classifier of all the steps, and each step's score while it was held out."""
        scores = np.zeros(len(steps))
        for held in _stretches(labels, taught):
            rows = taught & ~held
            scores[held] = learner(features[rows], labels[rows]).log_odds(features[held])[:, 0, 0]
        return learner(features[taught], labels[taught]), scores

    classifier, scores = fit(learner)
    level = _rest_level(scores, ~steps.observed[signal].holds.astype(bool), rest, active)
    steady = None
    if isinstance(space, Tangent):
        leaning = ridge(space, design.base, max(vote, _STEADY_VOTE))
        steady = _steady(*(fit(leaning) if design.base else (classifier, scores)), rest, active)
    return FittedSwitch(Head(features={signal: space}, classifier=classifier), level, steady)


def _stretches(labels: Examples, taught: Bools) -> list[Bools]:
    """Held-out stretches of time, each leaving both classes to learn from."""
    trials, order = np.unique(labels.trials, return_inverse=True)
    for count in (4, len(trials)):
        folds = [order * count // len(trials) == fold for fold in range(count)]
        if all(len(np.unique(labels.classes[taught & ~held])) == 2 for held in folds):
            break
    return [held for held in folds if held.any()]


def _rest_level(scores: Floats, clean: Bools, rest: Bools, active: Bools) -> RestLevel:
    from_zero = np.append(0.0, np.where(clean, scores, 0))[:, None]  # as the live switch starts
    smooth = CausalFilter(running_mean(SMOOTHING), 1).process(from_zero)[1:, 0]
    deviation = float(np.sqrt((smooth[rest].var() + smooth[active].var()) / 2)) + 1e-12
    separation = max((smooth[active].mean() - smooth[rest].mean()) / deviation, _LEAST_SEPARATION)
    speed = float(np.std(np.diff(smooth)[rest[1:]])) / STEP_S
    return RestLevel(
        mean=-separation * deviation / 2,  # the classifier puts 0 midway between the classes
        deviation=deviation,
        crossings_per_min=60 * speed / (2 * np.pi * (smooth[rest].std() + 1e-12)) + 1e-6,
        separation=separation,
    )


def _steady(classifier: Linear, scores: Floats, rest: Bools, active: Bools) -> Steady:
    means = scores[rest].mean(), scores[active].mean()
    residuals = (scores - np.where(active, means[1], means[0]))[rest | active]
    deviation = float(np.convolve(residuals, np.ones(AVERAGED_STEPS), "same").std())
    deviation = deviation / AVERAGED_STEPS + 1e-12
    separation = max((means[1] - means[0]) / deviation, _LEAST_SEPARATION)
    return Steady(classifier=classifier, mean=means[0], deviation=deviation, separation=separation)
