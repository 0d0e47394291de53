"""The default method: `tangent` for EEG, the haemodynamic response for fNIRS, log-odds added."""

import math
from itertools import pairwise

import numpy as np

from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.features import Shape
from hybridctl.processing.decoders.fitting.courses import binned, long_pairs, mean_over
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.learners import calibrated, discriminant
from hybridctl.processing.decoders.fitting.tangent import band_covariances, fit_tangent
from hybridctl.processing.decoders.measures import Measure, TimeCourse
from hybridctl.processing.decoders.plain import Signal

REACTION_S = 0.5
RISE_S = 4.0  # haemoglobin takes this long to answer

_PIECE_S = 2.5


def _response(design: TrialTiming) -> TimeCourse:
    return binned(RISE_S, max(design.trial_s, 2 * RISE_S), baseline=(-2.0, 1.0))


def _measures(design: TrialTiming) -> dict[Signal, Measure]:
    # A long trial is scored in pieces, so that the first of them can also score a short trial.
    length = design.trial_s - REACTION_S
    pieces = 1 if length <= 2 * _PIECE_S else math.ceil(length / _PIECE_S)
    edges = np.linspace(REACTION_S, design.trial_s, pieces + 1).tolist()
    measures: dict[Signal, Measure] = {"eeg": band_covariances(*pairwise(edges))}
    # Short trials in quick succession blur their responses, and EEG should not wait for those.
    blurred = design.trial_s < 2 * RISE_S and design.trial_s + design.pause_s < 4 * RISE_S
    return measures if blurred and design.eeg else measures | {"nirs": _response(design)}


def _fit(signals: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    if signals == ("eeg",):
        return fit_tangent(examples, design.base.heads.get("eeg") if design.base else None)
    course, values = _response(design), examples.values("nirs")
    mean = mean_over(course, RISE_S, course.span[1])
    shape = Shape(spatial=long_pairs(values, design.shorts), temporal=mean[None, None])
    classifier = calibrated(discriminant, shape.apply(values), examples)
    return Head(features={"nirs": shape}, classifier=classifier)


DEFAULT = Method(_measures, _fit)
