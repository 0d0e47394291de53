"""How well the decoders do on real recordings, through the functions that the commands call.

EEG: twelve people of the EEG Motor Movement/Imagery Dataset (Schalk et al. 2004), movement against
rest on C3, FC3, C5, CP3, C4, FC4, C6 and CP4. Figures are means over people and runs. The built-in
model is rebuilt for each person from the other eleven, and their own model leans on that one.

- Two runs of calibration are scored on the third, each run in turn.
- Ten trials of calibration are a run's first ten, and are scored on the other two runs.
- Spliced: the held-out run's trials, cut out and joined in a random order, so that neither the
  alternation of classes nor the signal around a trial can help. Three orders are averaged.
- Rest alone: the held-out run's rest trials, shuffled and repeated for four minutes. Trials called
  active are counted over the last two. Unfamiliar rest is that of the imagined runs.
- Self-paced: the held-out run as recorded. A hit is a firing from a movement's onset to 0.5 s
  after its end; all other firings are false, and all other time is rest.
- After rest: the run as recorded, after a minute of the rest trials of another run.

fNIRS: three people tapping (Homer3's test data, Huppert et al. 2009), cross-validated.

The settings were chosen on these same people, so expect a little less on others.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks import motor_model
from benchmarks.harness import DATA, Row
from benchmarks.motor_model import EXECUTED, PEOPLE
from benchmarks.splicing import RATE, Run, spliced
from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.paced import PacedDecider
from hybridctl.processing.decoders.scores import count_firings
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.measuring import joined
from hybridctl.sessions.analysis.decoding.model import Model
from hybridctl.sessions.analysis.decoding.playback import play, stream_infos
from hybridctl.sessions.analysis.decoding.switch import PacedSwitch
from hybridctl.sessions.analysis.decoding.training import TrainingOptions, cross_validate, train
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.session import open_session
from hybridctl.sessions.storage.writer import write_session

IMAGINED = (4, 8, 12)
LABELS = TrainingOptions(active=("T1", "T2"), rest=("T0",))
ORDERS, MINUTE_TRIALS, REST_TRIALS = 3, 15, 59
RATES = (2.0, 1.0, 0.5)
RESTS = ("as recorded", "on rest alone", "on unfamiliar rest")

Figures = dict[str, list[float]]


def run() -> Iterator[Row]:
    every: Figures = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for person, pooled in models_of_the_others(folder):
            _Person(folder, person, pooled, every).measure()
        tapping = [_tapping(folder, person) for person in (1, 2, 3)]

    def row(work: str, least: float | None = None, most: float | None = None) -> Row:
        value = mean(every[work])
        if least is not None:
            return Row(work, f"{value:.3f}", f"at least {least}", value >= least)
        if most is not None:
            return Row(work, f"{value:.2f}", f"at most {most}", value <= most)
        return Row(work, f"{value:.3f}")

    yield row("No calibration, executed, as recorded", least=0.81)
    yield row("No calibration, executed, after rest", least=0.81)
    yield row("No calibration, executed, spliced")
    yield row("No calibration, executed, four electrodes")
    yield row("No calibration, imagined, as recorded")
    yield row("No calibration, rest alone: trials called active")
    yield row("Ten trials, executed, spliced", least=0.815)
    yield row("Ten trials, rest alone: trials called active")
    yield row("Two runs, executed, spliced", least=0.855)
    yield row("Two runs, imagined, spliced", least=0.705)
    yield row("Two runs, rest alone: trials called active", most=0.25)
    yield row("Two runs, unfamiliar rest: trials called active")
    hits = {("Two runs", 2.0): 0.72, ("Two runs", 1.0): 0.45}
    # At 2 a minute the limit is what version 0.1 reaches on these runs: 1.605.
    limits = {("Two runs", 2.0): (1.61, 3, None), ("Two runs", 1.0): (1.2, 1.2, 1.2)}
    for setting in ((model, rate) for model in ("Two runs", "No calibration") for rate in RATES):
        name = "{}, set to {:g} a minute".format(*setting)
        yield row(f"{name}: hits", least=hits.get(setting))
        yield Row(f"{name}: median delay", f"{median(every[f'{name}: delay']):.1f} s")
        for rest, limit in zip(RESTS, limits.get(setting, (None,) * 3), strict=True):
            yield row(f"{name}: false firings {rest}", most=limit)
    yield row("Spectral method, executed", least=0.79)
    work = f"fNIRS, three people tapping ({', '.join(f'{value:.2f}' for value in tapping)})"
    every[work] = tapping
    yield row(work, least=0.86)


def models_of_the_others(folder: Path) -> Iterator[tuple[int, Model]]:
    """Each person, and the built-in model as it would be had they never been recorded."""
    owners = [(person, number) for person in PEOPLE for number in EXECUTED]
    paths = [Run.read(*owner).write(folder / "{}-{}.h5".format(*owner)) for owner in owners]
    everyone = motor_model.measure(paths)
    for person in PEOPLE:
        runs = [run for run, (who, _) in zip(everyone.runs, owners, strict=True) if who != person]
        yield person, motor_model.build(replace(everyone, runs=runs))


class _Person:
    def __init__(self, folder: Path, person: int, pooled: Model, figures: Figures) -> None:
        self._folder, self._pooled, self._figures = folder, pooled, figures
        self._rng = np.random.default_rng(person)
        self._executed = [Run.read(person, number) for number in EXECUTED]
        self._imagined = [Run.read(person, number) for number in IMAGINED]

    def measure(self) -> None:
        for place, held in enumerate(self._executed):
            others = self._executed[:place] + self._executed[place + 1 :]
            rests = [spliced(runs, self._rng, REST_TRIALS) for runs in ([held], self._imagined)]
            self._uncalibrated(held, spliced([others[0]], self._rng, MINUTE_TRIALS), rests)
            model = self._train(others)
            self._accuracy("Two runs, executed, spliced", model, self._orders([held]))
            self._called_active("Two runs, rest alone", model, rests[0])
            self._called_active("Two runs, unfamiliar rest", model, rests[1])
            self._self_paced("Two runs", model, [held, *rests], skipped_s=0)
            model = self._train([held.first(10)])
            self._accuracy("Ten trials, executed, spliced", model, self._orders(others))
            rest = spliced(others[:1], self._rng, REST_TRIALS)
            self._called_active("Ten trials, rest alone", model, rest)
        for place, held in enumerate(self._imagined):
            model = self._train(self._imagined[:place] + self._imagined[place + 1 :])
            self._accuracy("Two runs, imagined, spliced", model, self._orders([held]))
            self._accuracy("No calibration, imagined, as recorded", self._pooled, [held])
        options = replace(LABELS, method="spectral")
        figures = cross_validate(self._stored(self._executed), options, switch=False)
        self._figures["Spectral method, executed"].append(figures["balanced_accuracy"])

    def _uncalibrated(self, held: Run, minute: Run, rests: list[Run]) -> None:
        name, model = "No calibration", self._pooled
        self._accuracy(f"{name}, executed, as recorded", model, [held])
        self._accuracy(f"{name}, executed, after rest", model, [held.after(minute)])
        self._accuracy(f"{name}, executed, spliced", model, self._orders([held]))
        self._accuracy(f"{name}, executed, four electrodes", model, [held.left()])
        self._called_active(f"{name}, rest alone", model, rests[0].after(minute))
        runs = [run.after(minute) for run in (held, *rests)]
        self._self_paced(name, model, runs, skipped_s=runs[0].trials[0].onset)

    def _orders(self, runs: list[Run]) -> list[Run]:
        return [spliced([run], self._rng) for run in runs for _ in range(ORDERS)]

    def _stored(self, runs: list[Run]) -> list[Path]:
        return [run.write(self._folder / f"{place}.h5") for place, run in enumerate(runs)]

    def _train(self, runs: list[Run]) -> Model:
        return train(self._stored(runs), replace(LABELS, base=self._pooled))[0]

    def _cued(self, model: Model, run: Run) -> dict:
        """Without the self-paced switch, which would take most of the time."""
        cued = model.model_copy(update={"paced": model.paced.model_copy(update={"heads": {}})})
        return evaluate_model(self._stored([run]), cued)

    def _accuracy(self, name: str, model: Model, runs: list[Run]) -> None:
        self._figures[name] += [self._cued(model, run)["balanced_accuracy"] for run in runs]

    def _called_active(self, name: str, model: Model, rest: Run) -> None:
        late = self._cued(model, rest)["trials"][REST_TRIALS // 2 :]
        share = mean((trial["probability"] or 0) > 0.5 for trial in late)
        self._figures[f"{name}: trials called active"].append(share)

    def _self_paced(self, name: str, model: Model, runs: list[Run], skipped_s: float) -> None:
        """Time before `skipped_s` is left out, since the switch cannot fire in all of it."""
        for rest, run, path in zip(RESTS, runs, self._stored(runs), strict=True):
            moves = np.reshape([(t.onset, t.end) for t in run.trials if t.label != "T0"], (-1, 2))
            for rate, firings in _firings(model, path).items():
                end = len(run.values) / RATE
                counts = count_firings(firings[firings >= skipped_s], moves, skipped_s, end)
                key = f"{name}, set to {rate:g} a minute"
                false = 60 * counts.false_firings / counts.rest_s
                self._figures[f"{key}: false firings {rest}"].append(false)
                if counts.movements:
                    self._figures[f"{key}: hits"].append(len(counts.delays_s) / counts.movements)
                    self._figures[f"{key}: delay"] += counts.delays_s


def _firings(model: Model, path: Path) -> dict[float, Floats]:
    """At each target, from the live switch's windows, which are measured once for all of them."""
    with open_session(path) as session:
        inputs = Inputs(model.channels, stream_infos(session))
        switch = PacedSwitch(model, inputs)
        batches = [batch for settled in play(session, inputs) for batch in switch.windows(settled)]
    times, observed = (
        np.concatenate([at for at, _ in batches]),
        joined([seen for _, seen in batches]),
    )
    steps = {rate: PacedDecider(model.paced, rate).decide(observed, times) for rate in RATES}
    return {rate: times[[step.fired for step in each]] for rate, each in steps.items()}


def _tapping(folder: Path, person: int) -> float:
    path = folder / f"tapping{person}.h5"
    write_session(path, read_recording(DATA / "tapping-nirs" / f"person{person}.nirs"))
    return float(cross_validate([path], switch=False)["balanced_accuracy"])
