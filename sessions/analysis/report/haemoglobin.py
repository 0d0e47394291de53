"""A session's haemoglobin, and its course around each trial."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfiltfilt

from hybridctl.devices.base.events import Event
from hybridctl.processing import haemoglobin as hb
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.filters import butterworth
from hybridctl.processing.positions import flatten
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Design
from hybridctl.sessions.analysis.report.parts import CannotShow
from hybridctl.sessions.storage.grid import Signals, streams_of
from hybridctl.sessions.storage.session import Session, stream_info

BAND_HZ = (0.01, 0.2)
BASELINE_S = (-3.0, 0.0)
_LONG_TASK_S = 30.0  # a longer response would itself be high-passed away
_KEPT_RATE = 2.0
_BEFORE_S, _AFTER_S = 5.0, 15.0
_LONGEST_S = 120.0
_MOST_MISSING = 0.2
_SHORTEST_S = 20


@dataclass(frozen=True)
class Haemoglobin:
    """The long pairs that are fit to analyse."""

    time: Floats  # (samples,) evenly spaced
    values: Floats  # (samples, pairs, 2) HbO and HbR in µM
    valid: Bools  # (samples,)
    names: list[str]
    middles: Floats  # (pairs, 3) in m; NaN if unknown
    on_template: bool  # whether `middles` can be set beside electrodes
    left_out: list[str]
    assumed_distance: list[str]  # the pairs whose sizes rest on `hb.ASSUMED_DISTANCE_MM`
    method: str
    unit: str

    @property
    def points(self) -> Floats:
        """Shape (pairs, 2), seen from above."""
        return flatten(self.middles) if self.on_template else self.middles[:, :2]


@dataclass(frozen=True)
class HaemoglobinEpochs:
    offsets: Floats  # (samples,) seconds from the onset
    active: Floats  # (trials, samples, pairs, 2) µM from the baseline
    rest: Floats | None
    labels: list[str]  # of the active trials
    window: tuple[float, float]

    def sizes(self) -> tuple[Floats, Floats | None]:
        """The active and the rest trials' means over `window`, each (trials, pairs, 2)."""
        inside = (self.offsets >= self.window[0]) & (self.offsets <= self.window[1])
        rest = None if self.rest is None else self.rest[:, inside].mean(axis=1)
        return self.active[:, inside].mean(axis=1), rest


def read_haemoglobin(
    session: Session, light: Signals, kind: str, bad: set[str], dpf: hb.Dpf, task_s: float
) -> Haemoglobin:
    found = hb.find_pairs(light.channels, light.distances_mm)
    pairs = [pair for pair in found if pair.name not in bad]
    if not pairs:
        raise CannotShow(
            "Every source–detector pair is bad." if found else "No pair has two wavelengths."
        )
    if len(light.time) < _SHORTEST_S * max(light.rate, 1):
        raise CannotShow("There is too little fNIRS to filter.")
    low_hz = BAND_HZ[0] * min(1, _LONG_TASK_S / 4 / task_s) if task_s > _LONG_TASK_S else BAND_HZ[0]
    band = butterworth(3, light.rate, low_hz, BAND_HZ[1] if light.rate > 0.5 else None)
    step = max(1, int(light.rate / _KEPT_RATE))
    values = hb.haemoglobin(light.values, kind, pairs, dpf) * 1e6
    padding = min(len(values) - 1, round(light.rate / low_hz))
    values = sosfiltfilt(band, values, axis=0, padtype="even", padlen=padding)[::step]
    shorts = hb.nearest_short(pairs, light.optodes)
    long = [n for n, pair in enumerate(pairs) if not pair.is_short] or list(range(len(pairs)))
    middles = [hb.pair_middle(pairs[n].name, light.optodes) for n in long]
    method = f"Filtered to {low_hz:.2g}–{BAND_HZ[1]:g} Hz"
    method += ", with the nearest short channel regressed out." if shorts else "."
    assumed = [pair.name for pair in pairs if kind != "hb" and np.isnan(pair.distance_mm)]
    if assumed:
        method += f" Distances that the file lacks are taken as {hb.ASSUMED_DISTANCE_MM:g} mm."
    columns = [column for n in long for column in pairs[n].columns]
    return Haemoglobin(
        time=light.time[::step],
        values=hb.regress_short(values, shorts)[:, long],
        valid=np.asarray(light.valid[::step, columns].all(axis=1)),
        names=[pairs[n].name for n in long],
        middles=np.array([np.full(3, np.nan) if at is None else at for at in middles]),
        on_template=stream_info(streams_of(session, kind)[0]).optode_frame == "template",
        left_out=[pair.name for pair in found if pair.name in bad],
        assumed_distance=assumed,
        method=method,
        unit=haemoglobin_unit(light, kind),
    )


def haemoglobin_unit(light: Signals, kind: str) -> str:
    """An imported file of haemoglobin may state no unit."""
    return "a.u." if kind == "hb" and not light.unit else "µM"


def measure_responses(blood: Haemoglobin, design: Design) -> HaemoglobinEpochs:
    duration = min(design.duration, _LONGEST_S)
    # A window longer than the rest trials would run into the task that follows them.
    rest_s = float(np.median([trial.duration for trial in design.rest] or [0]))
    window = (4.0, max(10.0, min(duration, rest_s or duration) + 3))
    step = float(blood.time[1] - blood.time[0])
    shifts = np.arange(round(-_BEFORE_S / step), round((max(duration, 5) + _AFTER_S) / step) + 1)
    offsets = shifts * step
    needed = (offsets >= BASELINE_S[0]) & (offsets <= window[1])

    def cut(trials: list[Event]) -> tuple[list[str], Floats]:
        onsets = np.array([trial.onset for trial in trials]) - blood.time[0]
        rows = np.round(onsets / step).astype(int)[:, None] + shifts
        held = np.clip(rows, 0, len(blood.time) - 1)
        whole = (blood.valid[held] & (held == rows))[:, needed].mean(axis=1) >= 1 - _MOST_MISSING
        epochs = blood.values[held[whole]]
        baseline = epochs[:, needed & (offsets <= BASELINE_S[1])].mean(axis=1, keepdims=True)
        return [t.label for t, kept in zip(trials, whole, strict=True) if kept], epochs - baseline

    (labels, active), (_, rest) = cut(design.active), cut(design.rest)
    if len(active) < FEWEST_TRIALS:
        raise CannotShow(f"Whole trials: {len(active)}. An average needs {FEWEST_TRIALS}.")
    return HaemoglobinEpochs(
        offsets, active, rest if len(rest) >= FEWEST_TRIALS else None, labels, window
    )
