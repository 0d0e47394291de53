"""Trains a model, and cross-validates a method."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from pydantic import ValidationError

from hybridctl.processing.decoders.fitting.examples import Examples
from hybridctl.processing.decoders.guards import Guards
from hybridctl.processing.decoders.plain import Signal
from hybridctl.sessions.analysis.decoding.breakdown import add_breakdown
from hybridctl.sessions.analysis.decoding.calibration import CalibrationState
from hybridctl.sessions.analysis.decoding.dataset import (
    Dataset,
    TrainingOptions,
    read_dataset,
    step_examples,
    trial_examples,
)
from hybridctl.sessions.analysis.decoding.figures import all_figures
from hybridctl.sessions.analysis.decoding.fitting import drop_unusable_signals, fit_cued, fit_paced
from hybridctl.sessions.analysis.decoding.model import Model
from hybridctl.sessions.analysis.decoding.movement import movement_figures
from hybridctl.sessions.analysis.decoding.notes import warnings_on
from hybridctl.sessions.analysis.decoding.playback import Paths, opened, stream_infos
from hybridctl.sessions.analysis.decoding.validation import held_out_outcomes
from hybridctl.sessions.analysis.trials import check_selection, labels_of, with_trials
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.storage.session import Session

__all__ = ["TrainingOptions", "cross_validate", "train"]

# The self-paced switch learns from this much of the sessions, which bounds the memory needed.
_MOST_STEPS_S = 900.0


def train(paths: Paths, options: TrainingOptions | None = None) -> tuple[Model, Json]:
    """A model of all the sessions, and the figures of `cross_validate` without the switch's."""
    options = options or TrainingOptions()
    with opened(paths) as stored:
        sessions = _with_trials(stored, options)
        dataset, examples, steps = _read(sessions, options, _MOST_STEPS_S)
        figures = _figures(sessions, dataset, examples, {})
        # The guide's verdict speaks only for the decoder that it tried.
        other = options.active or options.rest or options.channels or options.base
        as_guided = len(sessions) == 1 and options.method == "default" and not other
        guided = _guided(sessions[0]) if as_guided else None
    # Pooled over people, a channel may get as loud as it did on any of them.
    limits = {
        signal: np.max([run.limits[signal] for run in dataset.runs if signal in run.limits], axis=0)
        for signal in {signal: None for run in dataset.runs for signal in run.limits}
    }
    model = Model(
        method=dataset.options.method,
        labels=dataset.labels,
        channels=dataset.channels,
        rates_hz=dataset.rates_hz,
        trial_s=dataset.design.trial_s,
        false_per_min=dataset.options.false_per_min,
        clean=dataset.method.cleans,
        trained_on=tuple(run.source for run in dataset.runs),
        balanced_accuracy=figures["balanced_accuracy"],
        chance_limit=figures["chance_limit"],
        guided=guided,
        guards=Guards(limits=limits),
        cued=fit_cued(dataset, examples),
        paced=fit_paced(dataset, steps),
    )
    return model, figures


def cross_validate(
    paths: Paths, options: TrainingOptions | None = None, switch: bool = True
) -> Json:
    """The figures of `evaluate --method`. The self-paced switch's take most of the time."""
    options = options or TrainingOptions()
    with opened(paths) as stored:
        sessions = _with_trials(stored, options)
        dataset, examples, steps = _read(sessions, options, math.inf if switch else 0.0)
        return _figures(sessions, dataset, examples, steps)


def _with_trials(sessions: Sequence[Session], options: TrainingOptions) -> list[Session]:
    check_selection(labels_of(sessions), options.selection)
    return [with_trials(session, options.selection) for session in sessions]


def _guided(session: Session) -> CalibrationState | None:
    for row in session.log("calibration"):
        with suppress(ValidationError):  # a later version's
            return CalibrationState.model_validate(
                {key: row.get(key) for key in CalibrationState.model_fields}
            )
    return None


def _read(
    sessions: Sequence[Session], options: TrainingOptions, steps_s: float
) -> tuple[Dataset, Examples, dict[Signal, Examples]]:
    dataset = read_dataset(sessions, options, steps_s)
    examples = trial_examples(dataset.runs)
    drop_unusable_signals(dataset, examples)
    paced = [signal for signal in dataset.measures if any(signal in r.steps for r in dataset.runs)]
    return dataset, examples, {signal: step_examples(dataset.runs, signal) for signal in paced}


def _figures(
    sessions: Sequence[Session], dataset: Dataset, examples: Examples, steps: dict[Signal, Examples]
) -> Json:
    folds, outcomes = held_out_outcomes(dataset, examples, steps)
    figures = all_figures(outcomes, dataset.labels)
    for session in sessions:
        if (guided := _guided(session)) and guided.checking:
            dataset.notes.append(
                f"{session.path.name} stopped when its accuracy seemed settled, which can flatter "
                f"these figures. Its own verdict was this. {guided.conclusion}"
            )
    cut = dataset.method.cuts_trials
    if accel := movement_figures(sessions, dataset.labels, dataset.design.trial_s, cut):
        figures["signals"]["accel"] = accel
    add_breakdown(figures, dataset, examples, stream_infos(sessions[0]))
    return figures | {
        "method": dataset.options.method,
        "cross_validation": folds,
        "leans_on": list(dataset.leaning.model.channels["eeg"]) if dataset.leaning else [],
        "channels": {signal: list(names) for signal, names in dataset.channels.items()},
        "simulated": any(session.simulated for session in sessions),
        "warnings": dataset.notes + warnings_on(figures, outcomes),
    }
