"""The methods that end in one discriminant over joined features: per-site, slope and workload."""

from collections.abc import Callable

import numpy as np

from hybridctl.processing.decoders.channel_group import Framing
from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.features import Power, Shape
from hybridctl.processing.decoders.fitting.courses import (
    band_pass,
    binned,
    long_pairs,
    mean_over,
    slope_over,
    within,
)
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.learners import calibrated, discriminant
from hybridctl.processing.decoders.fitting.spatial import common_spatial_patterns, without_eyes
from hybridctl.processing.decoders.measures import Covariances, Measure, TimeCourse
from hybridctl.processing.decoders.plain import Signal

Space = Callable[[Signal, Examples, TrialTiming], Power | Shape]

WORKLOAD_WINDOW_S = 30.0
SLOPE_S = (5.0, 15.0)


def _joined(space_of: Space) -> Callable[[tuple[Signal, ...], Examples, TrialTiming], Head]:
    def fit(signals: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
        spaces = {signal: space_of(signal, examples, design) for signal in signals}
        parts = [space.apply(examples.values(signal)) for signal, space in spaces.items()]
        features = np.concatenate(parts, axis=-1)
        if examples.classes.max() > 1:  # only two classes can be calibrated
            return Head(features=dict(spaces), classifier=discriminant(features, examples))
        classifier = calibrated(discriminant, features, examples)
        return Head(features=dict(spaces), classifier=classifier)

    return fit


# Per site (Leamy, Collins and Ward).


def _site_course(design: TrialTiming) -> TimeCourse:
    return binned(-45.0, design.trial_s, baseline=(0.0, 1.0))


def _site_measures(design: TrialTiming) -> dict[Signal, Measure]:
    """The study reads a movement's onset at 0–1 s, and its offset 0.5–1.5 s into a rest trial.
    Which of the two a trial is must not be known, so both are read of each."""
    windows = (-4.5, -3.5), (0.0, 1.0), (0.5, 1.5)
    bands = (8.0, 12.0), (12.0, 30.0)
    eeg = Covariances(framing=Framing(), hop_s=1.0, bands=bands, windows=windows)
    return {"eeg": eeg, "nirs": _site_course(design)}


def _site_space(signal: Signal, examples: Examples, design: TrialTiming) -> Power | Shape:
    if signal == "eeg":
        at_onset_and_offset = np.array([[[-1, 1, 0], [-1, 0, 1]]])
        return Power(filters=np.array([np.eye(len(design.eeg))] * 2), contrasts=at_onset_and_offset)
    course, end, part = _site_course(design), design.trial_s, min(5.0, design.trial_s / 2)
    change = mean_over(course, end - part, end) - mean_over(course, 0, part)
    temporal = change @ band_pass(course, 0.01, 0.5)
    return Shape(
        spatial=long_pairs(examples.values(signal), design.shorts), temporal=temporal[None, None]
    )


# Slope (von Lühmann).


def _slope_course(design: TrialTiming) -> TimeCourse:
    """5 to 15 s after the cue, or up to the next trial where that comes sooner."""
    stop = float(np.clip(round(design.trial_s + design.pause_s, 1), 8.0, SLOPE_S[1]))
    return binned(stop * SLOPE_S[0] / SLOPE_S[1], stop, baseline=(0.0, 1.0))


def _slope_space(signal: Signal, examples: Examples, design: TrialTiming) -> Shape:
    slope = slope_over(_slope_course(design))
    return Shape(
        spatial=long_pairs(examples.values(signal), design.shorts), temporal=slope[None, None]
    )


# Workload (von Lühmann).

_INSTRUCTION = (-6.0, 0.0)


def _workload_course(design: TrialTiming) -> TimeCourse:
    return binned(-30.0, design.trial_s, _INSTRUCTION, bin_s=1.0)


def _workload_measures(design: TrialTiming) -> dict[Signal, Measure]:
    bands, framing = ((4.0, 7.5), (8.0, 13.0)), Framing(seconds=2.0, step_hz=0.5)
    eeg = Covariances(framing=framing, hop_s=1.0, bands=bands, windows=((0.0, design.trial_s),))
    return {"eeg": eeg, "nirs": _workload_course(design)}


def _workload_space(signal: Signal, examples: Examples, design: TrialTiming) -> Power | Shape:
    values = examples.values(signal)
    if signal == "nirs":
        course = _workload_course(design)
        temporal = within(course, 0, design.trial_s) @ band_pass(course, 0, 0.033)
        spatial = long_pairs(values, design.shorts)
        return Shape(spatial=spatial, temporal=temporal[None], summary="mean and range")
    classes = np.unique(examples.classes)
    means = np.array([values[examples.classes == label, 0].mean(axis=0) for label in classes])
    clean = without_eyes(means.sum(axis=(0, 1)), design.eeg)
    filters = []
    for band in np.moveaxis(clean @ means @ clean.T, 1, 0):
        # Each class against the others; of two classes, one pair of patterns says it all.
        sides = [((band.sum(axis=0) - own) / (len(band) - 1), own) for own in band]
        patterns = [common_spatial_patterns(*pair) for pair in sides[len(band) == 2 :]]
        filters.append(np.vstack(patterns) @ clean)
    return Power(filters=np.array(filters), contrasts=np.ones((1, 1, 1)))


# The accelerometer alone, to see whether movement could explain a result.


def _movement_space(signal: Signal, examples: Examples, design: TrialTiming) -> Shape:
    _, bins, modules, axes = examples.values(signal).shape
    return Shape(
        spatial=np.eye(modules * axes), temporal=np.eye(bins)[None], summary="restlessness"
    )


PER_SITE = Method(_site_measures, _joined(_site_space), joins_features=True)
SLOPE = Method(lambda design: {"nirs": _slope_course(design)}, _joined(_slope_space))
WORKLOAD = Method(
    _workload_measures,
    _joined(_workload_space),
    joins_features=True,
    longest_s=WORKLOAD_WINDOW_S,
    cleans=True,
    separates=True,
)
MOVEMENT = Method(
    lambda design: {"accel": binned(0, design.trial_s, (-1.0, 0.0), bin_s=0.1)},
    _joined(_movement_space),
)
