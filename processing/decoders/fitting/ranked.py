"""Raj's ranked features: statistics of wavelet-smoothed HbO, for two classes or more."""

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.features import Shape
from hybridctl.processing.decoders.fitting.courses import binned, long_pairs, within
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.learners import discriminant, random_forest
from hybridctl.processing.decoders.measures import TimeCourse
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.wavelets import wavelet_smooth

_BIN_S = 0.256  # half the study's rate, so the wavelets' octaves lie where its did
_TOP = 3
# In the order of `Shape`'s summary.
STATISTICS = ("mean", "variance", "skewness", "kurtosis", "peak", "number of peaks", "sum of peaks")


def _course(design: TrialTiming) -> TimeCourse:
    return binned(-16.0, max(design.trial_s, 8.0), baseline=(-2.0, 0.0), bin_s=_BIN_S)


def _shape(examples: Examples, design: TrialTiming) -> Shape:
    course = _course(design)
    smooth = wavelet_smooth(np.eye(len(course.edges) - 1), 1 / _BIN_S)
    if design.differentiate:
        smooth = np.gradient(smooth, _BIN_S, axis=0)
    return Shape(
        spatial=long_pairs(examples.values("nirs"), design.shorts, parts=(0,)),
        temporal=(within(course, 0, np.inf) @ smooth)[None],
        summary="statistics",
    )


def importances(examples: Examples, design: TrialTiming) -> Floats:
    """Each statistic's share (7,) in the forest's decisions, summed over the pairs."""
    features = _shape(examples, design).apply(examples.values("nirs"))[:, 0]
    shares = random_forest(features, examples.classes)[1]
    return np.asarray(shares.reshape(len(STATISTICS), -1).sum(axis=1))


def _fit_forest(_: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    # The study scales each feature to 0–1, which changes neither a forest nor a discriminant.
    shape = _shape(examples, design)
    forest, _ranks = random_forest(shape.apply(examples.values("nirs"))[:, 0], examples.classes)
    return Head(features={"nirs": shape}, classifier=forest)


def _fit_top_three(_: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    shape = _shape(examples, design)
    features = shape.apply(examples.values("nirs"))
    columns = np.arange(features.shape[-1]).reshape(len(STATISTICS), -1)
    top = columns[np.argsort(importances(examples, design))[-_TOP:]].ravel()
    fitted = discriminant(features[..., top], examples)
    weights = np.zeros((features.shape[-1], len(fitted.bias)))
    weights[top] = fitted.weights
    return Head(features={"nirs": shape}, classifier=Linear(weights=weights, bias=fitted.bias))


RANKED = Method(lambda design: {"nirs": _course(design)}, _fit_forest, separates=True)
RANKED_LDA = Method(lambda design: {"nirs": _course(design)}, _fit_top_three, separates=True)
