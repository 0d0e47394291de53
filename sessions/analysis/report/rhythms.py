"""The power of the EEG's rhythms in each trial."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.rhythm import (
    RANGE_HZ,
    REACTION_S,
    band_level,
    decibels,
    percent,
    trial_spectrum,
    without_bursts,
)
from hybridctl.processing.spectra import BANDS, Band, periodogram
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Design, Kind
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.parts import CannotShow, Effect
from hybridctl.sessions.analysis.report.responses import Response, Responses, by_sensor

BASELINE_S = (-1.5, -0.5)
_UNTIMED_S = 4.0  # the length taken for a trial that has none
_LONGEST_S = 30.0
_BEFORE_S = (-2.5, -0.5)  # stands for rest where there are no rest trials
_WINDOW_S, _STEP_S = 0.5, 0.1
_MOST_MAPPED = 150  # trials of a label in a time–frequency map; more would only slow it
_REGION_RADIUS_M = 0.042
# Where each rhythm is looked for is fixed beforehand, so its interval needs no correction.
_MOTOR, _EVERYWHERE = (("C3", "C4"), "motor cortex"), ((), "all channels")
_RHYTHMS: dict[Kind, dict[str, tuple[tuple[str, ...], str]]] = {
    "movement": {"Mu": _MOTOR, "Beta": _MOTOR},
    "mental": {
        "Theta": (("Fz",), "the frontal midline"),
        "Alpha": (("P3", "Pz", "P4"), "parietal cortex"),
    },
}


@dataclass(frozen=True)
class Rhythms:
    frequencies: Floats  # (bins,) Hz
    active: Floats  # (trials, bins, channels) µV²/Hz
    rest: Floats
    labels: list[str]  # of the active trials
    rest_name: str
    stop_s: float  # how much of each trial was used
    dropped: int

    def in_band(self, band: Band) -> tuple[Floats, Floats]:
        """The active and the rest trials' level in dB, each (trials, channels)."""
        active, rest = (band_level(self.frequencies, x, band) for x in (self.active, self.rest))
        return active, rest

    def responses(self, design: Design, band: str, sites: dict[str, list[int]]) -> Responses:
        """The change in dB for each contrast, over the channels of each site."""
        active, rest = (
            np.column_stack([level[:, rows].mean(axis=1) for rows in sites.values()])
            for level in self.in_band(edges_of(band))
        )
        found: Responses = {}
        for contrast in design.contrasts:
            plus, minus = (active[side] for side in contrast.sides(self.labels))
            minus = rest if contrast.minus == design.rest_labels else minus
            if min(len(plus), len(minus)) >= FEWEST_TRIALS:
                whole = Response(estimate(plus, minus), "dB", len(plus) + len(minus))
                found |= by_sensor((contrast.name, band), list(sites), whole)
        return found

    def effect(self, name: str, band: Band, rows: list[int]) -> Effect:
        """The change in power at some channels, taken together."""
        found = estimate(*(level[:, rows].mean(axis=1) for level in self.in_band(band)))
        return Effect(name, "%", *(float(percent(x)) for x in (found.mean, found.low, found.high)))


def edges_of(band: str) -> Band:
    return BANDS["alpha" if band == "Mu" else band.lower()]


def regions_of(design: Design, eeg: Eeg) -> dict[str, tuple[str, Sequence[str]]]:
    """By band: the name of the region that it is measured over, and its channels."""
    if design.kind == "eyes":
        return {"Alpha": ("the rearmost channels", eeg.rearmost)}
    wanted = _RHYTHMS.get(design.kind) or dict.fromkeys(("Alpha", "Beta", "Theta"), _EVERYWHERE)
    found: dict[str, tuple[str, Sequence[str]]] = {}
    for band, (centres, name) in wanted.items():
        sites = eeg.near(centres, _REGION_RADIUS_M) if centres else []
        found[band] = (name, sites) if sites else (_EVERYWHERE[1], eeg.names)
    return found


def task_length(design: Design) -> float:
    return min(max(design.duration or _UNTIMED_S, REACTION_S + 1), _LONGEST_S)


def measure_rhythms(eeg: Eeg, design: Design) -> Rhythms:
    if eeg.rate < 2 * RANGE_HZ[1]:
        raise CannotShow(f"At {eeg.rate:g} Hz the EEG is sampled too slowly to show its rhythms.")
    frequencies, _ = trial_spectrum(np.zeros((round(eeg.rate), 1)), eeg.rate)
    stop = task_length(design)

    def powers(trials: list[Event], start: float, end: float) -> tuple[list[str], Floats]:
        labels, found = [], []
        for trial, values in eeg.epochs(trials, start, end):
            labels.append(trial.label)
            found.append(trial_spectrum(eeg.rereferenced(values), eeg.rate)[1])
        return labels, np.reshape(found, (-1, len(frequencies), len(eeg.names)))

    if len(design.rest) >= FEWEST_TRIALS:
        # Both sides get the same length, as the log of a shorter estimate is lower on average.
        stop = min(stop, max(design.rest_duration or stop, REACTION_S + 1))
        rest_name, wanted = design.rest_name, len(design.rest)
        _, rest = powers(design.rest, REACTION_S, stop)
    else:
        stop = REACTION_S + _BEFORE_S[1] - _BEFORE_S[0]
        rest_name, wanted = "the 2 s before each trial", len(design.active)
        _, rest = powers(design.active, *_BEFORE_S)
    labels, active = powers(design.active, REACTION_S, stop)
    if min(len(active), len(rest)) >= FEWEST_TRIALS:
        sound = without_bursts(active)
        labels = [label for label, kept in zip(labels, sound, strict=True) if kept]
        active, rest = active[sound], rest[without_bursts(rest)]
    if min(len(active), len(rest)) < FEWEST_TRIALS:
        raise CannotShow(
            f"Whole trials: {len(active)} active and {len(rest)} of rest. "
            f"A comparison needs {FEWEST_TRIALS} of each."
        )
    dropped = len(design.active) + wanted - len(active) - len(rest)
    return Rhythms(frequencies, active, rest, labels, rest_name, stop, dropped)


def time_frequency(
    eeg: Eeg, trials: list[Event], rows: list[int], stop: float
) -> tuple[Floats, Floats, Floats] | None:
    """Times, frequencies, and the change from the baseline in dB as (channels, bins, times)."""
    size, start = round(_WINDOW_S * eeg.rate), BASELINE_S[0] - 1
    hop, powers = round(_STEP_S * eeg.rate), []
    frequencies = np.fft.rfftfreq(2 * size, 1 / eeg.rate)
    shown = (frequencies >= RANGE_HZ[0] - 0.5) & (frequencies < RANGE_HZ[1] + 0.5)
    for _, values in eeg.epochs(trials[:: len(trials) // _MOST_MAPPED + 1], start, stop):
        windows = sliding_window_view(eeg.rereferenced(values).T[rows], size, axis=1)[:, ::hop]
        powers.append(periodogram(windows, eeg.rate, 2 * size)[..., shown].mT)
    if len(powers) < FEWEST_TRIALS:
        return None
    stack = np.array(powers)
    times = start + (np.arange(stack.shape[-1]) * hop + size / 2) / eeg.rate
    mean = stack[without_bursts(stack.mean(axis=3).transpose(0, 2, 1))].mean(axis=0)
    mean = _smoothing(shown.sum(), 1) @ mean
    before = mean[..., (times >= BASELINE_S[0]) & (times <= BASELINE_S[1])].mean(-1, keepdims=True)
    smooth = mean @ _smoothing(len(times), max(0.15, stop / 50) / _STEP_S).T
    return times, frequencies[shown], decibels(smooth) - decibels(before)


def _smoothing(size: int, deviation: float) -> Floats:
    """The matrix (size, size) that takes Gaussian means of neighbours."""
    weights = np.exp(-0.5 * ((np.arange(size) - np.arange(size)[:, None]) / deviation) ** 2)
    weights[weights < 1e-6] = 0
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
