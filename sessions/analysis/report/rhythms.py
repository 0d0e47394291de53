"""The power of the EEG's rhythms in each trial."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import spectrogram

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.spectra import BANDS, Band, welch
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Design
from hybridctl.sessions.analysis.report.eeg import Eeg, decibels
from hybridctl.sessions.analysis.report.parts import CannotShow, Effect

BASELINE_S = (-1.5, -0.5)
_SHOWN_HZ = (4, 40)
_REACTION_S = 0.5
_UNTIMED_S = 4.0  # the length taken for a trial that has none
_LONGEST_S = 30.0
_BEFORE_S = (-2.5, -0.5)  # stands for rest where there are no rest trials
_OUTLIER_DB = 10.0
_WINDOW_S, _STEP_S = 0.5, 0.1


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
        bins = (self.frequencies >= band[0]) & (self.frequencies < band[1])
        return decibels(self.active[:, bins].mean(axis=1)), decibels(
            self.rest[:, bins].mean(axis=1)
        )

    def effect(self, name: str, band: Band, rows: list[int]) -> Effect:
        """The change in power at some channels, taken together."""
        found = estimate(*(level[:, rows].mean(axis=1) for level in self.in_band(band)))
        return Effect(name, "%", *(float(percent(x)) for x in (found.mean, found.low, found.high)))


def percent(change_db: Floats) -> Floats:
    return np.asarray(100 * (10 ** (change_db / 10) - 1))


def bands_of(design: Design) -> dict[str, Band]:
    if design.kind == "movement":
        return {"Mu": BANDS["alpha"], "Beta": BANDS["beta"]}
    return {"Theta": BANDS["theta"], "Alpha": BANDS["alpha"]}


def task_length(design: Design) -> float:
    return min(max(design.duration or _UNTIMED_S, _REACTION_S + 1), _LONGEST_S)


def measure_rhythms(eeg: Eeg, design: Design) -> Rhythms:
    if eeg.rate < 2 * _SHOWN_HZ[1]:
        raise CannotShow(f"At {eeg.rate:g} Hz the EEG is sampled too slowly to show its rhythms.")
    frequencies = np.fft.rfftfreq(round(eeg.rate), 1 / eeg.rate)
    shown = (frequencies >= _SHOWN_HZ[0] - 0.5) & (frequencies < _SHOWN_HZ[1] + 0.5)
    stop = task_length(design)

    def powers(trials: list[Event], start: float, end: float) -> tuple[list[str], Floats]:
        labels, found = [], []
        for trial, values in eeg.epochs(trials, start, end):
            labels.append(trial.label)
            found.append(welch(eeg.rereferenced(values), eeg.rate)[1][shown])
        return labels, np.reshape(found, (-1, shown.sum(), len(eeg.names)))

    if len(design.rest) >= FEWEST_TRIALS:
        # Both sides get the same length, as the log of a shorter estimate is lower on average.
        rest_s = float(np.median([trial.duration for trial in design.rest]))
        stop = min(stop, max(rest_s or stop, _REACTION_S + 1))
        rest_name, wanted = design.rest_name, len(design.rest)
        _, rest = powers(design.rest, _REACTION_S, stop)
    else:
        stop = _REACTION_S + _BEFORE_S[1] - _BEFORE_S[0]
        rest_name, wanted = "the 2 s before each trial", len(design.active)
        _, rest = powers(design.active, *_BEFORE_S)
    labels, active = powers(design.active, _REACTION_S, stop)
    if min(len(active), len(rest)) >= FEWEST_TRIALS:
        sound = _without_bursts(active)
        labels = [label for label, kept in zip(labels, sound, strict=True) if kept]
        active, rest = active[sound], rest[_without_bursts(rest)]
    if min(len(active), len(rest)) < FEWEST_TRIALS:
        raise CannotShow(
            f"Whole trials: {len(active)} active and {len(rest)} of rest. "
            f"A comparison needs {FEWEST_TRIALS} of each."
        )
    dropped = len(design.active) + wanted - len(active) - len(rest)
    return Rhythms(frequencies[shown], active, rest, labels, rest_name, stop, dropped)


def time_frequency(
    eeg: Eeg, trials: list[Event], rows: list[int], stop: float
) -> tuple[Floats, Floats, Floats] | None:
    """Times, frequencies, and the change from the baseline in dB as (channels, bins, times)."""
    size, start = round(_WINDOW_S * eeg.rate), BASELINE_S[0] - 1
    overlap, powers = size - round(_STEP_S * eeg.rate), []
    for _, values in eeg.epochs(trials, start, stop):
        frequencies, times, power = spectrogram(
            eeg.rereferenced(values)[:, rows].T, eeg.rate, "hann", size, overlap, 2 * size, "linear"
        )
        shown = (frequencies >= _SHOWN_HZ[0] - 0.5) & (frequencies < _SHOWN_HZ[1] + 0.5)
        powers.append(power[:, shown])
    if len(powers) < FEWEST_TRIALS:
        return None
    stack, times = np.array(powers), times + start
    mean = stack[_without_bursts(stack.mean(axis=3).transpose(0, 2, 1))].mean(axis=0)
    mean = gaussian_filter1d(mean, 1, axis=1, mode="nearest")
    before = mean[..., (times >= BASELINE_S[0]) & (times <= BASELINE_S[1])].mean(-1, keepdims=True)
    smooth = gaussian_filter1d(mean, max(0.15, stop / 50) / _STEP_S, axis=2, mode="nearest")
    return times, frequencies[shown], decibels(smooth) - decibels(before)


def _without_bursts(power: Floats) -> Bools:
    """False for trials of (trials, bins, channels) with ten times a channel's usual power."""
    level = decibels(power).mean(axis=1)
    excess = (level - np.median(level, axis=0)).max(axis=1)
    return np.asarray(excess <= max(_OUTLIER_DB, np.median(excess)))
