"""The methods against what their studies say."""

from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

from hybridctl.console.text.evaluation_view import evaluation_view
from hybridctl.devices.base.events import Event
from hybridctl.processing.decoders.fitting.ranked import STATISTICS
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.training import cross_validate, train
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from support.report import pulsing_light, session, stream

PAIRS = ["S1-D1 750", "S1-D1 850", "S2-D1 750", "S2-D1 850"]


def shown(figures):
    console = Console(width=100)
    with console.capture() as captured:
        console.print(evaluation_view(figures))
    return captured.get()


def events_of(protocol, seconds):
    """As the recorder stores them, without the breaks."""
    events, now = [], 0.0
    for item in expand(load_protocol(protocol), 1):
        if item.name in ("break", "long-break", "demand", "concentration", "stress"):
            continue
        starts = now + np.cumsum([0, *(step.duration for step in item.steps)])
        steps = list(zip(starts.tolist(), item.steps, strict=False))
        events += [Event(at, s.duration, s.label, "cue") for at, s in steps if not s.in_trial]
        onsets = [at for at, step in steps if step.in_trial]
        events += [Event(at, item.trial_duration, item.name, "trial") for at in onsets[:1]]
        now = float(starts[-1])
    return [event for event in events if event.end < seconds - 10]


def test_on_arithmetic_the_slope_is_of_5_to_15_s_and_of_the_last_10_s_of_rest(tmp_path):
    events, light = events_of("arithmetic", 300), stream("nirs", PAIRS, 10.0, pulsing_light(300, 4))
    model, figures = train([session(tmp_path / "a.h5", [light], events)], TrainingOptions("slope"))
    assert model.cued.measures["nirs"].edges[[0, -1]].tolist() == [5, 15]
    assert not any("slope is read" in text or "next trial" in text for text in figures["warnings"])
    trials = [event.onset for event in events if event.kind == "trial"]
    assert np.diff(trials)[1::2] == pytest.approx(15)

    hurried = [Event(5 + 10 * n, 10, ("rest", "sum")[n % 2], "trial") for n in range(12)]
    path = session(tmp_path / "b.h5", [light], hurried)
    assert "from 3.3 to 10.0 s" in cross_validate([path], TrainingOptions("slope"))["warnings"][0]


@pytest.fixture(scope="module")
def nback(tmp_path_factory):
    """Five blocks, in which theta at Fz grows with the load."""
    events = events_of("nback", 2715)
    time = np.arange(2715 * 100) / 100
    sizes = {"baseline": 2, "0-back": 4, "1-back": 7, "2-back": 12, "3-back": 20}
    eeg = np.random.default_rng(0).normal(0, 10, (len(time), 2))
    for event in events:
        rows = slice(round(100 * event.onset), round(100 * event.end))
        eeg[rows, 0] += sizes.get(event.label, 0) * np.sin(2 * np.pi * 6 * time[rows])
    path = tmp_path_factory.mktemp("nback") / "n.h5"
    return session(path, [stream("eeg", ["Fz", "Pz"], 100.0, eeg * 1e-6)], events)


def test_workload_reads_the_first_90_s_of_a_round(nback):
    options = TrainingOptions("workload", ("3-back",), ("1-back",), trial_s=90)
    model, figures = train([nback], options)
    assert model.cued.measures["eeg"].windows == ((0, 90),)
    assert np.sum(figures["confusion"], axis=1).tolist() == [5, 5]
    assert figures["better_than_chance"]


def test_workload_tells_rest_and_four_levels_apart(nback):
    levels = tuple(f"{n}-back" for n in range(4))
    options = TrainingOptions("workload", levels, ("baseline",), separate=True, trial_s=30)
    figures = cross_validate([nback], options)
    assert figures["classes"] == ["rest", *levels]
    assert np.sum(figures["confusion"], axis=1).tolist() == [5, 20, 5, 5, 5]  # the first 30 s
    assert figures["balanced_accuracy"] > 0.8


@pytest.fixture(scope="module")
def one_site(tmp_path_factory):
    """Only C3's mu and the HbO beside it answer."""
    rng, time = np.random.default_rng(0), np.arange(420 * 100)[:, None] / 100
    events = [Event(10 + 20 * n, 10, ("move", "rest")[n % 2], "trial") for n in range(20)]
    since = (time - 10) % 40
    eeg = rng.normal(0, 3, (len(time), 2)) + 20 * np.sin(63 * time) * (1 - (since < 10) * [0.8, 0])
    blood = rng.normal(0, 0.1, (len(time) // 10, 4))
    blood[:, :1] += np.interp(since[::10], [2, 9, 18], [0, 1, 0])
    optodes = {
        n: at for m in load_montage("motor").module for n, at in m.optode_positions().items()
    }
    names = [f"{pair} {part}" for pair in ("S1-D1", "S3-D3") for part in ("HbO", "HbR")]
    streams = [
        stream("eeg", ["C3", "C4"], 100.0, eeg * 1e-6),
        stream("hb", names, 10.0, blood * 1e-6, optodes=optodes),
    ]
    return session(tmp_path_factory.mktemp("sites") / "s.h5", streams, events)


def test_per_site_reads_the_trials_start_and_scores_each_site(one_site):
    model, figures = train([one_site], TrainingOptions("per-site"))
    assert model.cued.measures["eeg"].windows == ((-4.5, -3.5), (0, 1), (0.5, 1.5))
    left, right = figures["sites"]
    assert [(s["electrode"], s["pair"]) for s in (left, right)] == [
        ("C3", "S1-D1"),
        ("C4", "S3-D3"),
    ]
    for source in ("eeg", "nirs", "both"):
        assert left[source] >= 0.95 > 0.8 > right[source]
    assert "C3 + S1-D1" in shown(figures)


def test_hybrid_also_scores_hbo_and_hbr_apart(one_site):
    options = TrainingOptions("hybrid", channels=("S1-D1", "S3-D3"))
    figures = cross_validate([one_site], options, False)
    hbo, hbr = (figures["signals"][name]["balanced_accuracy"] for name in ("hbo", "hbr"))
    assert hbo >= 0.95 > 0.8 > hbr
    assert "HbR alone" in shown(figures)


def test_the_seven_statistics_are_ranked_and_the_top_three_used(one_site):
    model, figures = train([one_site], replace(TrainingOptions(), method="ranked-lda"))
    ranking = [each["statistic"] for each in figures["ranking"]]
    assert (len(ranking), set(ranking)) == (7, set(STATISTICS))
    assert sum(each["importance"] for each in figures["ranking"]) == pytest.approx(1)
    used = model.cued.heads["nirs"].classifier.weights.reshape(7, -1).any(axis=1)
    assert set(np.array(STATISTICS)[used]) == set(ranking[:3])
    assert figures["f1"] > 0.9
    assert "F1" in shown(figures)
    assert "sum of peaks" in shown(figures)
