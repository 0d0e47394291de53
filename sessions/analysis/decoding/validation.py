"""Decides every trial of a dataset with a decoder that has not seen it."""

import numpy as np

from hybridctl.processing.arrays import Bools
from hybridctl.processing.decoders.cued import CuedDecider
from hybridctl.processing.decoders.decoder import delay_s
from hybridctl.processing.decoders.fitting.examples import Examples
from hybridctl.processing.decoders.paced import PacedDecider
from hybridctl.processing.decoders.plain import Signal
from hybridctl.sessions.analysis.decoding.dataset import Dataset
from hybridctl.sessions.analysis.decoding.figures import Outcome
from hybridctl.sessions.analysis.decoding.fitting import choose_folds, fit_cued, fit_paced, without
from hybridctl.sessions.analysis.decoding.switch import Decided


def held_out_outcomes(
    dataset: Dataset, examples: Examples, steps: dict[Signal, Examples]
) -> tuple[str, list[Outcome]]:
    """What the folds held out, and each session's outcome. `steps` are for the switch, if any."""
    unit, folds = choose_folds(dataset, examples)
    outcomes = [Outcome(run.source.file, run.movements) for run in dataset.runs]
    for held in folds:
        _decide_trials(dataset, examples, held, outcomes)
        if steps:
            step_trials = next(iter(steps.values())).trials  # the same for every signal
            _run_switch(dataset, steps, np.isin(step_trials, examples.trials[held]), outcomes)
    for outcome in outcomes:
        outcome.decided.sort(key=lambda each: each.trial.onset)
        outcome.firings.sort()
    return f"{len(folds)} folds of {unit}", outcomes


def _decide_trials(
    dataset: Dataset, examples: Examples, held: Bools, outcomes: list[Outcome]
) -> None:
    decoder = fit_cued(dataset, without(examples, held))
    trials = [trial for run in dataset.runs for trial in run.trials]
    for run in np.unique(examples.runs[held]):
        rows = np.flatnonzero(held & (examples.runs == run))
        learn = [trials[row].is_event for row in rows]
        verdicts = CuedDecider(decoder).decide(examples[rows].observed, learn)
        outcomes[run].decided += [
            Decided(trials[row], trials[row].onset + delay_s(decoder.measures), each)
            for row, each in zip(rows, verdicts, strict=True)
        ]


def _run_switch(
    dataset: Dataset, steps: dict[Signal, Examples], held: Bools, outcomes: list[Outcome]
) -> None:
    decoder = fit_paced(dataset, {signal: without(each, held) for signal, each in steps.items()})
    if not decoder.heads:
        return
    times = np.concatenate([run.step_times for run in dataset.runs])
    runs = next(iter(steps.values())).runs
    for run in np.unique(runs[held]):
        rows = np.flatnonzero(held & (runs == run))
        observed = {signal: each.observed[signal][rows] for signal, each in steps.items()}
        decided = PacedDecider(decoder, dataset.options.false_per_min).decide(observed, times[rows])
        for time, step in zip(times[rows].tolist(), decided, strict=True):
            outcomes[run].add_step(time, step)
