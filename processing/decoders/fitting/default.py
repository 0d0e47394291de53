"""The default method: `tangent` for EEG, the haemodynamic response for fNIRS, log-odds added."""

from hybridctl.processing.decoders.decoder import Head
from hybridctl.processing.decoders.features import Shape
from hybridctl.processing.decoders.fitting.courses import binned, long_pairs, mean_over
from hybridctl.processing.decoders.fitting.examples import Examples, Method, TrialTiming
from hybridctl.processing.decoders.fitting.learners import calibrated, discriminant
from hybridctl.processing.decoders.fitting.ridge import is_resolved, trial_covariances
from hybridctl.processing.decoders.fitting.tangent import fit_tangent
from hybridctl.processing.decoders.measures import Measure, TimeCourse
from hybridctl.processing.decoders.plain import Signal

RISE_S = 4.0  # haemoglobin takes this long to answer


def _response(design: TrialTiming) -> TimeCourse:
    return binned(RISE_S, max(design.trial_s, 2 * RISE_S), baseline=(-2.0, 1.0))


def _measures(design: TrialTiming) -> dict[Signal, Measure]:
    measures: dict[Signal, Measure] = {"eeg": trial_covariances(design.trial_s, len(design.eeg))}
    # Short trials in quick succession blur their responses, and EEG should not wait for those.
    blurred = design.trial_s < 2 * RISE_S and design.trial_s + design.pause_s < 4 * RISE_S
    return measures if blurred and design.eeg else measures | {"nirs": _response(design)}


def _fit(signals: tuple[Signal, ...], examples: Examples, design: TrialTiming) -> Head:
    if signals == ("eeg",):
        return fit_tangent(examples, design.base, is_resolved(design.trial_s, len(design.eeg)))
    course, values = _response(design), examples.values("nirs")
    mean = mean_over(course, RISE_S, course.span[1])
    shape = Shape(spatial=long_pairs(values, design.shorts), temporal=mean[None, None])
    classifier = calibrated(discriminant, shape.apply(values), examples)
    return Head(features={"nirs": shape}, classifier=classifier)


DEFAULT = Method(_measures, _fit)
