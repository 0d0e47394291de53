"""Fits a dataset's decoders to all of it, or to all but a fold."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridctl.processing.arrays import Bools, Ints
from hybridctl.processing.decoders.decoder import Decoder, Head
from hybridctl.processing.decoders.fitting import self_paced
from hybridctl.processing.decoders.fitting.examples import Base, Examples
from hybridctl.processing.decoders.paced import PacedDecoder
from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Signal, Source
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.dataset import Dataset

FEWEST_TRIALS = 5  # of each class
_FEWEST_IN_FOLD = 3
_MOST_FOLDS = 12
_STRETCHES = 10


def trial_counts(dataset: Dataset, examples: Examples, *signals: Signal) -> list[int]:
    """Whole trials of each class in which these signals are usable."""
    usable, classes = examples.usable(*signals), range(len(dataset.labels.classes))
    return [len(np.unique(examples.trials[usable & (examples.classes == n)])) for n in classes]


def drop_unusable_signals(dataset: Dataset, examples: Examples) -> None:
    """Keep the signals that have enough trials of each class. Raises `InputError` if none has."""
    faults = {}
    for signal in dataset.measures:
        counts = trial_counts(dataset, examples, signal) if len(examples) else [0]
        if min(counts) < FEWEST_TRIALS:
            found = ", ".join(
                f"{n} {name}" for n, name in zip(counts, dataset.labels.classes, strict=False)
            )
            holds = examples.observed[signal].holds[examples.classes >= 0] if len(examples) else ()
            common = Counter(filter(None, holds)).most_common(1)
            spoiled = "".join(f"; {count} more had: {hold}" for hold, count in common)
            faults[signal] = f"{SIGNAL_NAMES[signal]} has too few usable trials ({found}{spoiled})."
    if len(faults) == len(dataset.measures):
        advice = "Record a longer calibration, or give more sessions."
        if not dataset.labels.rest and len(examples) and not (examples.classes == 0).any():
            advice = "There is only one class, and no time for rest between trials. Give --rest."
        needed = f"Each class needs {FEWEST_TRIALS}."
        raise InputError(" ".join([*faults.values(), needed, advice]))
    for signal, fault in faults.items():
        del dataset.measures[signal], dataset.channels[signal], dataset.rates_hz[signal]
        del examples.observed[signal]
        dataset.notes.append(f"{fault} It is left out.")


def fit_cued(dataset: Dataset, examples: Examples) -> Decoder:
    leaning = dataset.leaning
    base = Base.of(leaning.model.cued, leaning.places) if leaning else None
    design = replace(dataset.design, base=base)
    sources: dict[Source, tuple[Signal, ...]] = {signal: (signal,) for signal in dataset.measures}
    if dataset.method.joins_features and len(sources) > 1:
        sources["both"] = tuple(dataset.measures)
    heads: dict[Source, Head] = {
        source: dataset.method.fit(signals, examples[examples.usable(*signals)], design)
        for source, signals in sources.items()
        if min(trial_counts(dataset, examples, *signals)) >= _FEWEST_IN_FOLD
    }
    return Decoder(measures=dataset.measures, heads=heads)


def fit_paced(dataset: Dataset, steps: dict[Signal, Examples]) -> PacedDecoder:
    leaning = dataset.leaning
    base = Base.of(leaning.model.paced, leaning.places) if leaning else None
    design = replace(dataset.design, base=base)
    fits = {signal: self_paced.fit_switch(signal, each, design) for signal, each in steps.items()}
    fitted = {signal: fit for signal, fit in fits.items() if fit is not None}
    heads: dict[Source, Head] = {signal: fit.head for signal, fit in fitted.items()}
    return PacedDecoder(
        measures={signal: self_paced.MEASURES[signal] for signal in fitted},
        heads=heads,
        rest={signal: fit.rest for signal, fit in fitted.items()},
        steady=fitted["eeg"].steady if "eeg" in fitted else None,
    )


def choose_folds(dataset: Dataset, examples: Examples) -> tuple[str, list[Bools]]:
    """The largest unit that can be held out and leave enough to learn from, and the folds."""
    subjects = [run.source.subject for run in dataset.runs]
    blocks = [(place, block) for place, run in enumerate(dataset.runs) for block in run.blocks]
    units: dict[str, tuple[Sequence[object], int]] = {
        "people": ([subjects[run] if all(subjects) else "" for run in examples.runs], _MOST_FOLDS),
        "sessions": (examples.runs.tolist(), _MOST_FOLDS),
        "blocks": (blocks, _MOST_FOLDS),
        "stretches of whole trials": (examples.trials.tolist(), _STRETCHES),
        "single trials": (examples.trials.tolist(), len(examples)),
    }
    for name, (unit_of_row, most) in units.items():
        folds = _grouped(unit_of_row, most)
        held = [folds == fold for fold in np.unique(folds)]
        enough = all(_can_learn(dataset, without(examples, rows)) for rows in held)
        if enough and len(held) >= (3 if name == "blocks" else 2):
            return name, held
    raise AssertionError("`FEWEST_TRIALS` leaves enough when one trial is held out")


def without(examples: Examples, held: Bools) -> Examples:
    """The same rows, with the held-out ones not to be learned from."""
    return replace(examples, classes=np.where(held, -1, examples.classes))


def _can_learn(dataset: Dataset, examples: Examples) -> bool:
    counts = (trial_counts(dataset, examples, signal) for signal in dataset.measures)
    return min(map(min, counts)) >= _FEWEST_IN_FOLD


def _grouped(units: Sequence[object], most: int) -> Ints:
    """A fold for each row. Neighbouring units share one where there are too many."""
    numbers = {unit: number for number, unit in enumerate(dict.fromkeys(units))}
    return np.array([numbers[unit] * min(most, len(numbers)) // len(numbers) for unit in units])
