"""Where the EEG's and the fNIRS's responses are centred (Krogh 2014)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.contrasts import centre_of_gravity
from hybridctl.processing.epochs.average import Estimate, estimate
from hybridctl.processing.epochs.rhythm import percent
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Design
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.haemoglobin import HaemoglobinEpochs, Probe
from hybridctl.sessions.analysis.report.responses import CHROMOPHORES, Response, Responses
from hybridctl.sessions.analysis.report.rhythms import Rhythms

BAND_HZ = (8.0, 24.0)
_STRIP = ["C3", "C1", "Cz", "C2", "C4"]
_SIDES = {"left": -1, "right": 1, "midline": 0}
_MIDLINE_M = 0.005  # a sensor this near the midline counts for both sides
_DRAWS = 500


@dataclass(frozen=True)
class Modality:
    signal: str  # "eeg", or a chromophore
    positions: Floats  # (sensors, 3) in m
    active: Floats  # (trials, sensors)
    rest: Floats | None
    labels: list[str]
    size: Callable[[Floats], Floats]  # the weight of a mean change

    def trials_of(self, label: str) -> Floats:
        return self.active[[each == label for each in self.labels]]

    def peaks_on_midline(self, label: str) -> bool:
        if len(trials := self.trials_of(label)) < FEWEST_TRIALS:
            return False
        strongest = np.argmax(self.size(estimate(trials, self.rest).mean))
        return bool(abs(self.positions[strongest, 0]) < _MIDLINE_M)

    def draws(self, label: str, side: str, fold: bool = False) -> Floats | None:
        """Shape (1 + draws, 3): the centre, then those of resampled trials. None if no response.

        `fold` lays the left hemisphere on the right.
        """
        here: Bools = self.positions[:, 0] * _SIDES[side] > -_MIDLINE_M
        active = self.trials_of(label)[:, here]
        if here.sum() < 2 or len(active) < FEWEST_TRIALS:
            return None
        rest = None if self.rest is None else self.rest[:, here]
        found = estimate(active, rest)
        if not ((found.low * found.high > 0) & (self.size(found.mean) > 0)).any():
            return None
        # Every label gets the same draws of rest, and every signal the same draws of a label.
        change = _resampled(active, 1 + self.labels.index(label))
        change = change if rest is None else change - _resampled(rest, 0)
        positions = self.positions[here]
        if fold:
            positions[:, 0] = np.abs(positions[:, 0])
        return centre_of_gravity(positions, self.size(change))


@dataclass(frozen=True)
class Centres:
    modalities: Sequence[Modality]
    draws: dict[tuple[str, str, str], Floats]  # by label, signal and side
    places: Responses
    shifts: Responses


def eeg_modality(eeg: Eeg, rhythms: Rhythms, design: Design) -> list[Modality]:
    names = eeg.near(_STRIP, 0.042) if design.kind == "movement" else list(eeg.places)
    if len(names) < 2:
        return []
    active, rest = (level[:, eeg.rows(names)] for level in rhythms.in_band(BAND_HZ))
    positions = np.array([eeg.places[name] for name in names])
    return [Modality("eeg", positions, active, rest, rhythms.labels, lambda db: -percent(db))]


def fnirs_modalities(probe: Probe, blocks: HaemoglobinEpochs) -> list[Modality]:
    placed = np.isfinite(probe.middles).all(axis=1)
    if not probe.on_template or placed.sum() < 2:
        return []
    active, rest = blocks.sizes()
    sizes = [(active[:, placed, n], None if rest is None else rest[:, placed, n]) for n in (0, 1)]
    return [
        Modality(name, probe.middles[placed], *both, blocks.labels, np.abs)
        for name, both in zip(CHROMOPHORES, sizes, strict=True)
    ]


def measure_centres(modalities: Sequence[Modality], design: Design) -> Centres:
    """The feet, and any response that peaks on the midline, get one centre from both sides."""
    centres = Centres(modalities, {}, {}, {})
    for label in design.conditions:
        single = label in design.of_the_feet or modalities[0].peaks_on_midline(label)
        for side in ["midline"] if single else ["left", "right"]:
            for each in modalities:
                if (draws := each.draws(label, side)) is not None:
                    centres.draws[label, each.signal, side] = draws
                    trials = len(each.trials_of(label))
                    centres.places[label, each.signal, side] = _in_mm(draws, trials, trials - 1)
    for contrast in design.contrasts:
        if len(contrast.minus) != 1 or contrast.minus[0] not in design.conditions:
            continue
        for each in modalities:
            labels = contrast.plus[0], contrast.minus[0]
            first, second = (each.draws(label, "midline", fold=True) for label in labels)
            if first is not None and second is not None:
                counts = [len(each.trials_of(label)) for label in labels]
                shift = _in_mm((first - second)[:, 0], sum(counts), min(counts) - 1)
                centres.shifts[contrast.name, each.signal] = shift
    return centres


def _in_mm(draws: Floats, trials: int, freedom: float) -> Response:
    mm = 1000 * draws
    found = Estimate(mm[0], np.nanvar(mm, axis=0), np.full(np.shape(mm[0]), freedom))
    return Response(found, "mm", trials)


def _resampled(trials: Floats, seed: int) -> Floats:
    count, rng = len(trials), np.random.default_rng(seed)
    shares = rng.multinomial(count, np.full(count, 1 / count), _DRAWS) / count
    return np.vstack([trials.mean(axis=0), shares @ trials])
