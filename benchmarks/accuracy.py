"""How well the decoders do on real recordings, through the installed commands.

EEG: twelve people of the EEG Motor Movement/Imagery Dataset (Schalk et al. 2004), movement against
rest on C3, FC3, C5, CP3, C4, FC4, C6 and CP4. A model is trained on two runs and scored on the
third, each run in turn, and the figures are means over people and runs.

- Spliced: the held-out run's trials, cut out and joined in a random order, so that neither the
  alternation of classes nor the signal around a trial can help.
- Rest alone: the held-out run's rest trials, shuffled and repeated for four minutes. Trials called
  active are counted over the last two. The harder row takes the rest of the imagined runs too.
- Self-paced: the held-out run as recorded. A hit is a firing from a movement's onset to 0.5 s
  after its end; all other firings are false, and all other time is rest.
- Other people only: trained on the executed runs of the other eleven, scored run by run.

fNIRS: three people tapping (Homer3's test data, Huppert et al. 2009), cross-validated.

The default was tuned on these same people, so expect a little less on others.
"""

import json
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.harness import DATA, Row, hybridctl
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.session import open_session, stream_data
from hybridctl.sessions.storage.writer import write_session

PEOPLE = range(1, 13)
EXECUTED, IMAGINED = (3, 7, 11), (4, 8, 12)
LABELS = ("--active", "T1,T2", "--rest", "T0", "--channels", "C3,FC3,C5,CP3,C4,FC4,C6,CP4")
TRIAL_S, REST_TRIALS = 4.1, 59

Figures = dict[str, list[float]]


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(os.cpu_count()) as pool:
        folder = Path(name)
        list(pool.map(lambda person: _import(folder, person), PEOPLE))
        people = list(pool.map(lambda person: _person(folder, person), PEOPLE))
        tapping = list(pool.map(lambda person: _tapping(folder, person), (1, 2, 3)))
    every = {key: [value for each in people for value in each[key]] for key in people[0]}
    means = {key: mean(values) for key, values in every.items()}

    def at_least(work: str, value: float, target: float) -> Row:
        return Row(work, f"{value:.3f}", f"at least {target}", value >= target)

    def at_most(work: str, value: float, target: float) -> Row:
        return Row(work, f"{value:.2f}", f"at most {target}", value <= target)

    yield at_least("Default, executed, trials spliced", means["executed"], 0.84)
    yield at_least("Default, imagined, trials spliced", means["imagined"], 0.68)
    yield at_most("Default, rest alone: trials called active", means["rest called"], 0.25)
    yield Row("The same, with the imagined runs' rest", f"{means['other rest called']:.2f}")
    yield at_least("Self-paced hits", means["hits"], 0.70)
    yield at_most("Self-paced false firings a minute", means["false"], 2)
    yield Row("Self-paced delay, median", f"{median(every['delay']):.1f} s")
    yield at_most("Self-paced firings a minute on rest alone", means["rest firings"], 3)
    yield Row("The same, with the imagined runs' rest", f"{means['other rest firings']:.2f}")
    yield at_least("Spectral method, executed", means["spectral"], 0.79)
    yield at_least("Trained on other people only", means["others"], 0.79)
    yield Row("One run of calibration", f"{means['one run']:.3f}")
    yield Row("The same, leaning on other people (--base)", f"{means['one run and base']:.3f}")
    each = ", ".join(f"{value:.2f}" for value in tapping)
    yield at_least(f"fNIRS, three people tapping ({each})", mean(tapping), 0.86)


def _path(folder: Path, person: int, run: int) -> Path:
    return folder / f"S{person:03}R{run:02}.h5"


def _import(folder: Path, person: int) -> None:
    for run in EXECUTED + IMAGINED:
        path = _path(folder, person, run)
        hybridctl("import", DATA / "motor-eeg" / f"{path.stem}.edf", "-o", path)


def _tapping(folder: Path, person: int) -> float:
    path = folder / f"tapping{person}.h5"
    hybridctl("import", DATA / "tapping-nirs" / f"person{person}.nirs", "-o", path)
    return _evaluate([path], "--method", "default")["balanced_accuracy"]


def _person(folder: Path, person: int) -> Figures:
    figures: Figures = {}
    rng = np.random.default_rng(person)
    model, spliced = folder / f"{person}.json", folder / f"{person}.h5"
    executed, imagined = (
        [_path(folder, person, run) for run in runs] for runs in (EXECUTED, IMAGINED)
    )

    def add(key: str, value: float | None) -> None:
        figures.setdefault(key, []).extend([] if value is None else [value])

    def train(sessions: list[Path], *options: object, to: Path = model) -> None:
        hybridctl("train", *sessions, *LABELS, *options, "-o", to, "--overwrite")

    def score(*sessions: Path, using: Path = model) -> dict:
        return _evaluate(list(sessions), "--model", using)

    for name, runs in (("executed", executed), ("imagined", imagined)):
        for held in runs:
            train([run for run in runs if run != held])
            add(name, score(_splice([held], spliced, rng))["balanced_accuracy"])
            if name == "imagined":
                continue
            switch = score(held)["switch"]
            add("hits", switch["hit_rate"])
            add("false", switch["false_per_min"])
            add("delay", switch["median_delay_s"])
            for key, sources in (("rest", [held]), ("other rest", [held, *imagined])):
                rest = score(_splice(sources, spliced, rng, rest_alone=True))
                late = [trial["probability"] for trial in rest["trials"] if trial["onset"] >= 120]
                add(f"{key} called", mean((probability or 0) > 0.5 for probability in late))
                add(f"{key} firings", rest["switch"]["false_per_min"])
    add("spectral", _evaluate(executed, "--method", "spectral", *LABELS)["balanced_accuracy"])
    others = folder / f"{person}-others.json"
    train([_path(folder, p, run) for p in PEOPLE if p != person for run in EXECUTED], to=others)
    add("others", score(*executed, using=others)["balanced_accuracy"])
    for key, options in (("one run", ()), ("one run and base", ("--base", others))):
        train(executed[:1], *options)
        add(key, score(*executed[1:])["balanced_accuracy"])
    return figures


def _evaluate(sessions: list[Path], *options: object) -> dict:
    return json.loads(hybridctl("evaluate", *sessions, *options, "--json"))


def _splice(
    sources: list[Path], path: Path, rng: np.random.Generator, rest_alone: bool = False
) -> Path:
    pieces = []
    for source in sources:
        with open_session(source) as session:
            stream = stream_data(next(s for s in session.streams.values() if s.kind == "eeg"))
            size, data = round(TRIAL_S * stream.info.rate), stream.data[:]
            for trial in session.trials:
                piece = data[round(trial.onset * stream.info.rate) :][:size]
                if len(piece) == size and (trial.label == "T0" or not rest_alone):
                    pieces.append((trial.label, piece * np.array(stream.info.scale)))
    pieces = [pieces[place] for place in rng.permutation(len(pieces))]
    if rest_alone:
        pieces = list(islice(cycle(pieces), REST_TRIALS))
    values = np.vstack([piece for _, piece in pieces])
    info = replace(stream.info, scale=(1.0,) * values.shape[1], dtype="float64")
    events = [Event(n * TRIAL_S, TRIAL_S, label, "trial") for n, (label, _) in enumerate(pieces)]
    joined = StreamData(info, values, np.arange(len(values)) / info.rate)
    write_session(path, Contents(Header("", "", simulated=False), [joined], events), overwrite=True)
    return path
