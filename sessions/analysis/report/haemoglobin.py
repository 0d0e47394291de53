"""A session's haemoglobin, and its course around each trial."""

from dataclasses import dataclass

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing import haemoglobin as hb
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.haemodynamic import BASELINE_S, BlockTiming, haemodynamic_trial
from hybridctl.processing.positions import flatten
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Contrast, Design
from hybridctl.sessions.analysis.report.parts import CannotShow, listed
from hybridctl.sessions.analysis.report.responses import (
    CHROMOPHORES,
    Response,
    Responses,
    by_sensor,
)
from hybridctl.sessions.storage.grid import Signals, streams_of
from hybridctl.sessions.storage.session import Session, stream_info

_MOST_MISSING = 0.2
_SHORTEST_S = 20


@dataclass(frozen=True)
class Probe:
    """Where the long pairs lie."""

    names: list[str]
    middles: Floats  # (pairs, 3) in m; NaN if unknown
    on_template: bool  # whether `middles` can be set beside electrodes

    @property
    def points(self) -> Floats:
        """Shape (pairs, 2), seen from above."""
        return flatten(self.middles) if self.on_template else self.middles[:, :2]


@dataclass(frozen=True)
class Haemoglobin(Probe):
    """The pairs that are fit to analyse, unfiltered."""

    rate: float
    time: Floats  # (samples,) evenly spaced
    values: Floats  # (samples, long and short pairs, 2) HbO and HbR in µM
    valid: Bools  # (samples,)
    long: list[int]  # the place in `values` of each of `names`
    shorts: dict[int, int]  # each long pair's short pair
    left_out: list[str]
    assumed_distance: list[str]  # the pairs whose sizes rest on `hb.ASSUMED_DISTANCE_MM`
    unit: str

    @property
    def caveat(self) -> str:
        """Sentences to append to a method, each after a space."""
        text = f" Bad pairs are left out: {listed(self.left_out)}." if self.left_out else ""
        if self.assumed_distance:
            text += f" Distances that the file lacks are taken as {hb.ASSUMED_DISTANCE_MM:g} mm."
        return text


@dataclass(frozen=True)
class HaemoglobinEpochs:
    timing: BlockTiming
    active: Floats  # (trials, samples, pairs, 2) µM from the baseline
    rest: Floats | None
    labels: list[str]  # of the active trials
    rest_labels: list[str]

    @property
    def offsets(self) -> Floats:
        return self.timing.times

    def sizes(self) -> tuple[Floats, Floats | None]:
        """The active and the rest trials' means over the window, each (trials, pairs, 2)."""
        start, stop = self.timing.window_s
        inside = (self.offsets >= start) & (self.offsets <= stop)
        rest = None if self.rest is None else self.rest[:, inside].mean(axis=1)
        return self.active[:, inside].mean(axis=1), rest

    def responses(self, blood: Haemoglobin, design: Design) -> tuple[Responses, Responses]:
        """The sizes and the courses, of each label and each contrast."""
        labels = self.labels + self.rest_labels
        contrasts = dict.fromkeys([*(Contrast((label,)) for label in labels), *design.contrasts])

        def of(parts: tuple[Floats, Floats | None], times: Floats | None) -> Responses:
            trials, found = np.concatenate([x for x in parts if x is not None]), Responses()
            for contrast in contrasts:
                plus, minus = (trials[side] for side in contrast.sides(labels))
                if len(plus) > 1 and (len(minus) > 1 or not contrast.minus):
                    mean = estimate(plus, minus if contrast.minus else None)
                    for n, chromophore in enumerate(CHROMOPHORES):
                        whole = Response(mean[..., n], blood.unit, len(plus) + len(minus), 0, times)
                        found |= by_sensor((contrast.name, chromophore), blood.names, whole)
            return found

        return of(self.sizes(), None), of((self.active, self.rest), self.offsets)


def read_haemoglobin(
    session: Session, light: Signals, kind: str, bad: set[str], dpf: hb.Dpf
) -> Haemoglobin:
    found = hb.find_pairs(light.channels, light.distances_mm)
    pairs = [pair for pair in found if pair.name not in bad]
    if not pairs:
        raise CannotShow(
            "Every source–detector pair is bad." if found else "No pair has two wavelengths."
        )
    if len(light.time) < _SHORTEST_S * max(light.rate, 1):
        raise CannotShow("There is too little fNIRS to filter.")
    long = [n for n, pair in enumerate(pairs) if not pair.is_short] or list(range(len(pairs)))
    middles = [hb.pair_middle(pairs[n].name, light.optodes) for n in long]
    columns = [column for n in long for column in pairs[n].columns]
    return Haemoglobin(
        names=[pairs[n].name for n in long],
        middles=np.array([np.full(3, np.nan) if at is None else at for at in middles]),
        on_template=stream_info(streams_of(session, kind)[0]).optode_frame != "file",
        rate=light.rate,
        time=light.time,
        values=hb.haemoglobin(light.values, kind, pairs, dpf) * 1e6,
        valid=np.asarray(light.valid[:, columns].all(axis=1)),
        long=long,
        shorts=hb.nearest_short(pairs, light.optodes),
        left_out=[pair.name for pair in found if pair.name in bad],
        assumed_distance=[p.name for p in pairs if kind != "hb" and np.isnan(p.distance_mm)],
        unit=haemoglobin_unit(light, kind),
    )


def haemoglobin_unit(light: Signals, kind: str) -> str:
    """An imported file of haemoglobin may state no unit."""
    return "a.u." if kind == "hb" and not light.unit else "µM"


def measure_blocks(blood: Haemoglobin, design: Design) -> HaemoglobinEpochs:
    timing = BlockTiming(design.duration, design.rest_duration)
    needed = BASELINE_S[0], timing.window_s[1]

    def rows(trial: Event, span: tuple[float, float]) -> slice:
        return slice(*np.searchsorted(blood.time, np.add(span, trial.onset)))

    def cut(trials: list[Event]) -> tuple[list[str], Floats]:
        least = (1 - _MOST_MISSING) * np.ptp(needed) * blood.rate
        labels, epochs = [], []
        for trial in trials:
            if blood.valid[rows(trial, needed)].sum() >= least:
                stretch = rows(trial, timing.stretch_s)
                time, values = blood.time[stretch] - trial.onset, blood.values[stretch]
                epochs.append(haemodynamic_trial(time, values, blood.shorts, timing)[:, blood.long])
                labels.append(trial.label)
        return labels, np.array(epochs)

    (labels, active), (rest_labels, rest) = cut(design.active), cut(design.rest)
    if len(active) < FEWEST_TRIALS:
        raise CannotShow(f"Whole trials: {len(active)}. An average needs {FEWEST_TRIALS}.")
    if len(rest) < FEWEST_TRIALS:
        return HaemoglobinEpochs(timing, active, None, labels, [])
    return HaemoglobinEpochs(timing, active, rest, labels, rest_labels)
