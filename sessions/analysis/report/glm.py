"""A session's design matrix, and each label's effect on HbO and HbR."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.coupling import block_means
from hybridctl.processing.glm import MEMORY_S, drift_regressors, fit_glm, task_regressor
from hybridctl.sessions.analysis.report.design import Contrast, Design
from hybridctl.sessions.analysis.report.haemoglobin import Haemoglobin
from hybridctl.sessions.analysis.report.parts import CannotShow
from hybridctl.sessions.analysis.report.responses import (
    CHROMOPHORES,
    Response,
    Responses,
    by_sensor,
)

UNTIMED_S = 5.0  # the length taken for a trial that has none
_DRIFT_HZ = 0.01
_RATE, _LEAST_RATE, _MOST_ROWS = 4.0, 1.0, 8000
_FILLED = 0.85  # of the time; beyond it, nothing is left to measure rest against
_MOST_OTHER_LABELS = 20


@dataclass(frozen=True)
class Glm:
    responses: Responses
    method: str


def measure_glm(blood: Haemoglobin, design: Design, every_trial: Sequence[Event]) -> Glm:
    """Trials that the design leaves out still moved the blood, so they get regressors too."""
    rate = min(max(_MOST_ROWS * blood.rate / len(blood.time), _LEAST_RATE), _RATE)
    size = max(1, round(blood.rate / rate))
    time, rate = block_means(blood.time, size), blood.rate / size
    values = block_means(blood.values.reshape(len(blood.time), -1), size).reshape(len(time), -1, 2)
    valid = block_means(blood.valid.astype(float), size) == 1

    def length(trial: Event) -> float:
        if trial.label in design.untimed and not (design.rest and trial.duration):
            return min(UNTIMED_S, design.spacing)
        return max(trial.duration, 1 / rate)

    def regressor(trials: Sequence[Event]) -> Floats:
        return task_regressor(time, *np.array([(t.onset, length(t)) for t in trials]).T)

    analysed = set(design.trials)
    extent = design.trials[-1].onset + length(design.trials[-1]) - design.trials[0].onset
    inside = [t for t in every_trial if 0 <= t.onset - design.trials[0].onset < extent]
    filled = sum(map(length, inside)) > _FILLED * extent
    baseline = design.rest_labels if filled else ()
    tasks: dict[str, list[Event]] = {}
    others: dict[str, list[Event]] = {}
    for trial in every_trial:
        if trial.label not in baseline and time[0] - length(trial) < trial.onset < time[-1] - 2:
            (tasks if trial in analysed else others).setdefault(trial.label, []).append(trial)
    if not tasks.keys() & design.conditions.keys():
        raise CannotShow("No active trial lies within the fNIRS.")

    below_hz = min(_DRIFT_HZ, 1 / (4 * max(design.duration, 1)))
    nuisance = [drift_regressors(len(time), rate, below_hz)]
    nuisance += [regressor(trials) for trials in list(others.values())[:_MOST_OTHER_LABELS]]
    if blood.shorts:
        nuisance.append(np.delete(values, blood.long, axis=1).mean(axis=1))
    order = max(1, round(MEMORY_S * rate))
    fit = fit_glm(
        values[:, blood.long].reshape(len(time), -1),
        np.column_stack([regressor(trials) for trials in tasks.values()]),
        np.column_stack(nuisance),
        valid,
        order,
    )
    if fit is None:
        raise CannotShow(
            "The unbroken fNIRS is too short for the model, or two labels have the same onsets."
        )

    responses: Responses = {}
    counts = np.array([len(trials) for trials in tasks.values()])
    for contrast in dict.fromkeys([*(Contrast((label,)) for label in tasks), *design.contrasts]):
        plus, minus = (side * counts for side in contrast.sides(list(tasks)))
        if plus.any() and (minus.any() or set(contrast.minus) <= set(baseline)):
            found = fit.contrast(plus / plus.sum() - minus / max(minus.sum(), 1))
            for n, chromophore in enumerate(CHROMOPHORES):
                whole = Response(found[n::2], blood.unit, int(plus.sum() + minus.sum()))
                responses |= by_sensor((contrast.name, chromophore), blood.names, whole)

    method = (
        "Each label's boxcars are convolved with the canonical response, and an effect is the "
        f"height of one trial's response. Drift under {below_hz:.2g} Hz"
        f"{' and the mean HbO and HbR of the short channels are' if blood.shorts else ' is'} "
        f"fitted with them. The noise is whitened by an autoregressive model of order {order} at "
        f"{rate:.3g} Hz."
    )
    if assumed := [
        t for t in design.active if length(t) != t.duration and t.label in design.untimed
    ]:
        method += (
            f" Trials with no duration are taken to last {length(assumed[0]):.3g} s; "
            "--trial-seconds gives the true length."
        )
    if baseline:
        method += f" The trials leave no time between them, so {design.rest_name} is the baseline."
    return Glm(responses, method + blood.caveat)
