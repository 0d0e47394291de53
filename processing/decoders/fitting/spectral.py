"""Blokland's and Krogh's methods: spectral, transfer and hybrid."""

from itertools import pairwise

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.channel_group import Framing
from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.features import Power, Shape
from hybridctl.processing.decoders.fitting.courses import band_pass, binned, long_pairs, mean_over
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.learners import calibrated, tuned_logistic
from hybridctl.processing.decoders.fitting.ridge import REACTION_S
from hybridctl.processing.decoders.fitting.spatial import rereference
from hybridctl.processing.decoders.measures import Covariances, TimeCourse
from hybridctl.processing.decoders.plain import Interval, Signal

_BANDS = tuple((hz - 2.0, hz + 2.0) for hz in range(8, 25, 4))  # one Welch bin each
_REBOUND_S = 3.0
_PIECE_S = 3.0
_NIRS_LAG_S = 3.0
_BASELINE = (-5.0, 0.0)


def _welch(*windows: Interval) -> Covariances:
    framing = Framing(seconds=0.25, taper=1.0, step_hz=4.0)
    return Covariances(framing=framing, hop_s=0.125, bands=_BANDS, windows=windows)


def _movement_and_rebound(design: TrialTiming) -> list[Interval]:
    """The rebound is left out where the next trial would lie in it, and give the answer away."""
    end = design.trial_s
    rebound = [(end + REACTION_S, end + _REBOUND_S)] if design.pause_s >= _REBOUND_S else []
    return [(REACTION_S, end), *rebound]


def _logistic_head(signal: Signal, space: Power | Shape, examples: Examples) -> Head:
    features = space.apply(examples.values(signal))
    classifier = calibrated(tuned_logistic(features, examples), features, examples)
    return Head(features={signal: space}, classifier=classifier)


def _power(design: TrialTiming, contrasts: Floats) -> Power:
    return Power(filters=np.array([rereference(design.eeg)] * len(_BANDS)), contrasts=contrasts)


def _fit_spectral(_: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    each_window = np.eye(examples.values("eeg").shape[1])[None]
    return _logistic_head("eeg", _power(design, each_window), examples)


def _with_whole_trial(design: TrialTiming) -> Covariances:
    windows = _movement_and_rebound(design)
    return _welch(*windows, (-1.0, windows[-1][1]))


def _fit_transfer(_: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    """Dividing by the trial's own mean power is, in logarithms, a difference of windows."""
    each_window = np.eye(examples.values("eeg").shape[1])
    relative = (each_window[:-1] - each_window[-1])[None]
    return _logistic_head("eeg", _power(design, relative), examples)


def _pieces(design: TrialTiming) -> list[Interval]:
    count = max(1, round(design.trial_s / _PIECE_S))
    return list(pairwise(np.linspace(0, design.trial_s, count + 1).tolist()))


def _hybrid_course(design: TrialTiming) -> TimeCourse:
    return binned(-45.0, design.trial_s + _NIRS_LAG_S, _BASELINE)


def _fit_hybrid(signals: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    pieces = _pieces(design)
    if signals == ("eeg",):
        return _logistic_head("eeg", _power(design, np.eye(len(pieces))[:, None]), examples)
    course = _hybrid_course(design)
    means = np.array([mean_over(course, *np.add(piece, _NIRS_LAG_S)) for piece in pieces])
    temporal = (means - mean_over(course, *_BASELINE)) @ band_pass(course, 0.01, 0.2)
    spatial = long_pairs(examples.values("nirs"), design.shorts)
    return _logistic_head("nirs", Shape(spatial=spatial, temporal=temporal[:, None]), examples)


SPECTRAL = Method(lambda design: {"eeg": _welch(*_movement_and_rebound(design))}, _fit_spectral)
TRANSFER = Method(lambda design: {"eeg": _with_whole_trial(design)}, _fit_transfer)
HYBRID = Method(
    lambda design: {"eeg": _welch(*_pieces(design)), "nirs": _hybrid_course(design)}, _fit_hybrid
)
