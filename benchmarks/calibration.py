"""What the guided calibration claims, on the people of `accuracy`, and how soon a game begins.

Each person's trials are dealt at random into the protocol's shuffled groups of two active and two
rest trials, and the guide leans on a model of the other eleven people.

- At chance: the same, after the labels were shuffled.
- Flattery: the accuracy that is stated, less that of the same classifier on all the trials that
  the calibration never saw.
- A game: from starting `hybridctl play` on the emulated cap, in real time, until its first cue.
"""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median, stdev

import numpy as np

from benchmarks.accuracy import IMAGINED, LABELS, models_of_the_others
from benchmarks.harness import EXECUTABLE, Row
from benchmarks.motor_model import BOTH, EXECUTED
from benchmarks.splicing import Run
from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.fitting.examples import Base, Examples
from hybridctl.processing.decoders.fitting.guided import GuidedCalibration
from hybridctl.processing.decoders.fitting.ridge import base_vote, ridge, tangent_space
from hybridctl.sessions.analysis.decoding.dataset import read_dataset, trial_examples
from hybridctl.sessions.analysis.decoding.playback import opened

PLANNED = {"executed": 52, "imagined": 72, "shuffled": 72}  # trials, as in the protocols
REPEATS = {"executed": 25, "imagined": 25, "shuffled": 100}  # for each person


def run() -> Iterator[Row]:
    guides: dict[str, list[GuidedCalibration]] = {kind: [] for kind in PLANNED}
    flattery = []
    with tempfile.TemporaryDirectory() as name:
        for person, pooled in models_of_the_others(Path(name)):
            rng, base = np.random.default_rng(person), Base.of(pooled.cued, tuple(range(len(BOTH))))
            trials = {"executed": _trials(Path(name), person, EXECUTED)}
            trials |= {"imagined": _trials(Path(name), person, IMAGINED)}
            for kind, repeats in REPEATS.items():
                examples = trials.get(kind, trials["executed"])
                for _ in range(repeats):
                    active = examples.classes == 1
                    active = rng.permutation(active) if kind == "shuffled" else active
                    order = dealt(active, rng)
                    values, active = examples.values("eeg")[order], active[order]
                    guides[kind].append(guide := guided(values, active, base, PLANNED[kind]))
                    if kind == "executed" and guide.checked_accuracy is not None:
                        later = _accuracy_after(guide.trials, values, active, base)
                        flattery.append(guide.checked_accuracy - later)
        start_s = _seconds_to_a_game(Path(name))
    claimed = {kind: mean(g.better_than_chance for g in each) for kind, each in guides.items()}
    yield Row(
        f"At chance: success is claimed, of {len(guides['shuffled'])} runs",
        f"{claimed['shuffled']:.1%}",
        "at most 5 %",
        claimed["shuffled"] <= 0.05,
    )
    for kind, each in guides.items():
        early = mean(g.checked_accuracy is None for g in each)
        trials_taken = median(g.trials for g in each)
        figure = f"{claimed[kind]:.0%}; {early:.0%}; {trials_taken:.0f}"
        yield Row(f"{kind.capitalize()}: success; given up early; median trials", figure)
    error = stdev(flattery) / len(flattery) ** 0.5
    yield Row("Flattery, executed", f"{mean(flattery):+.3f} ± {error:.3f}")
    yield Row("From the command to a game's first cue", f"{start_s:.0f} s", "90 s", start_s <= 90)


def dealt(active: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An order of the trials in shuffled groups of two of each class."""
    pairs = min(active.sum(), (~active).sum()) // 2
    kinds = [rng.permutation(np.flatnonzero(active == kind))[: 2 * pairs] for kind in (False, True)]
    return rng.permuted(np.hstack([rows.reshape(pairs, 2) for rows in kinds]), axis=1).ravel()


def guided(values: Floats, active: np.ndarray, base: Base | None, most: int) -> GuidedCalibration:
    guide = GuidedCalibration(base, resolved=True)
    for place in range(most := min(most, len(active))):
        guide.add(values[place], bool(active[place]), most - place - 1)
    return guide


def _trials(folder: Path, person: int, numbers: tuple[int, ...]) -> Examples:
    paths = [Run.read(person, number).write(folder / f"{number}.h5") for number in numbers]
    with opened(paths) as sessions:
        examples = trial_examples(read_dataset(sessions, LABELS, 0.0).runs)
    return examples[examples.usable("eeg")]


def _accuracy_after(known: int, values: Floats, active: np.ndarray, base: Base | None) -> float:
    space = tangent_space(values[:known], resolved=True)
    features = space.apply(values)
    examples = Examples({}, active[:known].astype(int), np.arange(known), np.zeros(known, int))
    classifier = ridge(space, base, base_vote(known))(features[:known], examples)
    return float(np.mean((classifier.log_odds(features[known:])[:, 0, 0] > 0) == active[known:]))


def _seconds_to_a_game(folder: Path) -> float:
    command = [EXECUTABLE, "play", "runner", "-d", "sim", "-o", str(folder / "game.h5")]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as game:
        next(line for line in game.stderr or () if line.startswith(b"Cue"))
        taken = time.monotonic() - began
        game.terminate()
        game.communicate()
    return taken
