"""What is measured in a session, in a form that can be pooled over runs and people."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import mode

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.average import Estimate, estimate, weighted_sum
from hybridctl.sessions.analysis.report.design import Contrast

CHROMOPHORES = ("hbo", "hbr")


@dataclass(frozen=True)
class Response:
    """One label's or contrast's mean at one sensor: a number, or a course over `times`."""

    found: Estimate
    unit: str
    trials: int
    rejected: int = 0
    times: Floats | None = None  # seconds from the onset
    subjects: int = 1


Responses = dict[tuple[str, ...], Response]  # a key starts with the label, or a contrast's name


@dataclass
class Measurements:
    """Each comment gives the rest of a key."""

    evoked: Responses = field(default_factory=dict)  # channel
    rhythms: Responses = field(default_factory=dict)  # band, channel; in dB
    regions: Responses = field(default_factory=dict)  # band, region; in dB
    blocks: Responses = field(default_factory=dict)  # chromophore, pair
    courses: Responses = field(default_factory=dict)  # chromophore, pair
    glm: Responses = field(default_factory=dict)  # chromophore, pair
    centres: Responses = field(default_factory=dict)  # signal, side; x, y and z
    centre_shifts: Responses = field(default_factory=dict)  # signal
    emg: Responses = field(default_factory=dict)  # channel


def by_sensor(key: tuple[str, ...], sensors: Sequence[str], whole: Response) -> Responses:
    """Split a response whose last axis is the sensors."""
    return {
        (*key, name): replace(whole, found=whole.found[..., n]) for n, name in enumerate(sensors)
    }


def pooled(parts: Sequence[Response]) -> Response:
    """One person's runs or labels as one, each weighted by its trials."""
    parts = _comparable(parts)
    trials = sum(part.trials for part in parts)
    found = weighted_sum([part.found for part in parts], [part.trials / trials for part in parts])
    return replace(parts[0], found=found, trials=trials, rejected=sum(p.rejected for p in parts))


def across_people(parts: Sequence[Response]) -> Response | None:
    """The grand average, in which each person counts once. None for fewer than two."""
    if len(parts := _comparable(parts)) < 2:
        return None
    found = estimate(np.array([part.found.mean for part in parts]))
    return replace(pooled(parts), found=found, subjects=len(parts))


def differences(responses: Responses, contrasts: Sequence[Contrast]) -> Responses:
    """Of labels whose trials are independent. A difference counts the trials of both its sides."""
    found: Responses = {}
    for contrast in (each for each in contrasts if each.minus):
        for sensor in dict.fromkeys(key[1:] for key in responses):
            sides = [
                [responses[key] for label in labels if (key := (label, *sensor)) in responses]
                for labels in (contrast.plus, contrast.minus)
            ]
            if all(sides) and len(both := _comparable([pooled(side) for side in sides])) == 2:
                difference = both[0].found - both[1].found
                found[contrast.name, *sensor] = replace(pooled(both), found=difference)
    return found


def _comparable(parts: Sequence[Response]) -> list[Response]:
    """Those in the commonest unit, at the times that they share."""
    unit = mode(part.unit for part in parts)
    parts = [part for part in parts if part.unit == unit]
    courses = [part.times for part in parts if part.times is not None]
    if all(np.array_equal(times, courses[0]) for times in courses):
        return parts
    times = courses[0][courses[0] <= min(each[-1] for each in courses)]

    def at_times(found: Estimate, own: Floats) -> Estimate:
        fields = found.mean, found.variance, found.freedom
        return Estimate(*(np.interp(times, own, values) for values in fields))

    return [
        replace(part, found=at_times(part.found, own), times=times)
        for part, own in zip(parts, courses, strict=True)
    ]
