"""Sessions that are cut and joined from the runs of the public motor data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from benchmarks.harness import DATA
from benchmarks.motor_model import BOTH
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData, StreamInfo
from hybridctl.processing.arrays import Floats
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.writer import write_session

RATE, TRIAL_S = 160, 4.1


@dataclass(frozen=True)
class Run:
    values: Floats  # (samples, channels), V
    trials: Sequence[Event]
    channels: tuple[str, ...] = BOTH

    @classmethod
    def read(cls, person: int, number: int) -> "Run":
        contents = read_recording(DATA / "motor-eeg" / f"S{person:03}R{number:02}.edf")
        info = contents.streams[0].info
        values = info.to_physical(contents.streams[0].data[:])
        return cls(values[:, [info.channels.index(name) for name in BOTH]], contents.events)

    def first(self, trials: int) -> "Run":
        return Run(self.values[: round(self.trials[trials].onset * RATE)], self.trials[:trials])

    def left(self) -> "Run":
        return Run(self.values[:, :4], self.trials, self.channels[:4])

    def after(self, rest: "Run") -> "Run":
        """With that signal before it, which has no trials."""
        trials = [replace(t, onset=t.onset + len(rest.values) / RATE) for t in self.trials]
        return Run(np.vstack([rest.values, self.values]), trials)

    def write(self, path: Path) -> Path:
        ones = (1.0,) * len(self.channels)
        info = StreamInfo("eeg0", "eeg", 0, RATE, self.channels, "V", ones, dtype="float64")
        stream = StreamData(info, self.values, np.arange(len(self.values)) / RATE)
        contents = Contents(Header("", "", simulated=False), [stream], list(self.trials))
        write_session(path, contents, overwrite=True)
        return path


def spliced(runs: Sequence[Run], rng: np.random.Generator, rest_trials: int = 0) -> Run:
    """The trials in a random order; or so many trials of rest alone, repeated as need be."""
    size = round(TRIAL_S * RATE)
    pieces = [
        (trial.label, piece)
        for run in runs
        for trial in run.trials
        if len(piece := run.values[round(trial.onset * RATE) :][:size]) == size
        and (trial.label == "T0" or not rest_trials)
    ]
    pieces = [pieces[place] for place in rng.permutation(len(pieces))]
    pieces = list(islice(cycle(pieces), rest_trials or len(pieces)))
    trials = [Event(n * TRIAL_S, TRIAL_S, label, "trial") for n, (label, _) in enumerate(pieces)]
    return Run(np.vstack([piece for _, piece in pieces]), trials)
