"""What a method learns from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hybridctl.processing.arrays import Bools, Floats, Ints
from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.decoder import Decoder, Head, Observed
from hybridctl.processing.decoders.measures import Covariances, Measure
from hybridctl.processing.decoders.plain import Signal


@dataclass(frozen=True)
class Base:
    """Other people's weights in tangent space, for a personal decoder of EEG to lean on."""

    weights: Floats  # (bands × upper triangle,)
    places: tuple[int, ...]  # where each of their electrodes is among the person's

    @classmethod
    def of(cls, decoder: Decoder, places: tuple[int, ...]) -> "Base | None":
        head = decoder.heads.get("eeg")
        if head is None or not isinstance(head.classifier, Linear):
            return None
        measure = decoder.measures["eeg"]
        assert isinstance(measure, Covariances)
        size = len(measure.bands) * len(places) * (len(places) + 1) // 2
        return cls(head.classifier.weights[:, 0].reshape(-1, size).sum(axis=0), places)


@dataclass(frozen=True)
class TrialTiming:
    """What is known of an experiment before any sample is looked at."""

    trial_s: float
    pause_s: float  # the usual time from a trial's end to the next onset
    eeg: tuple[str, ...] = ()
    shorts: dict[int, int] = field(default_factory=dict)  # each long pair's short pair
    differentiate: bool = False
    base: Base | None = None


@dataclass(frozen=True)
class Examples:
    observed: dict[Signal, Observed]
    classes: Ints  # 0 is rest, and −1 is not to be learned from
    trials: Ints  # rises with time; the examples of one trial are never split
    runs: Ints

    def __len__(self) -> int:
        return len(self.classes)

    def __getitem__(self, rows: Ints | Bools) -> "Examples":
        observed = {signal: seen[rows] for signal, seen in self.observed.items()}
        return Examples(observed, self.classes[rows], self.trials[rows], self.runs[rows])

    def values(self, signal: Signal) -> Floats:
        return self.observed[signal].values

    def usable(self, *signals: Signal) -> Bools:
        clean = [~self.observed[signal].holds.astype(bool) for signal in signals]
        return np.asarray(np.all([self.classes >= 0, *clean], axis=0))

    def inner_folds(self, count: int = 5) -> Iterator[Bools]:
        """Held-out rows, each fold a stretch of each class's trials, so that both remain."""
        fold = np.zeros(len(self), int)
        for label in np.unique(self.classes):
            rows = self.classes == label
            trials, order = np.unique(self.trials[rows], return_inverse=True)
            fold[rows] = order * min(count, len(trials)) // len(trials)
        return (fold == number for number in np.unique(fold))


@dataclass(frozen=True)
class Method:
    measures: Callable[[TrialTiming], dict[Signal, Measure]]
    fit: Callable[
        [tuple[Signal, ...], Examples, TrialTiming], Head
    ]  # on examples that are all usable
    joins_features: bool = False  # rather than adding each signal's log-odds
    longest_s: float = np.inf  # longer trials are cut into pieces of this length
    cleans: bool = False  # takes head motion out of fNIRS first
    separates: bool = False  # can tell several active classes apart

    @property
    def cuts_trials(self) -> bool:
        return self.longest_s < np.inf
