"""Experiments whose right answers are known, for one person and for several."""

import csv
import json
import re
import shutil

import numpy as np
import pytest
from scipy import stats

from hybridctl.devices.base.events import Event
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.errors import InputError
from hybridctl.processing.glm import task_regressor
from hybridctl.sessions.analysis.report.study import subject_from_name
from hybridctl.sessions.experiment.montages import load_montage
from support.report import Page, numbers, row, session, stream

MOVEMENT_WORDS = r"(?i)\b(mu|motor|mov(e|ed|ement))\b"


def oddball(path, size=12, seed=0, subject="", rate=250, kind="trial", count=100, target="target"):
    """Every fifth stimulus evokes a peak at 0.35 s, largest at Pz. The first meets a blink."""
    eeg = np.random.default_rng(seed).normal(0, 4, (round((1.2 * count + 8) * rate), 3))
    events = [Event(4 + 1.2 * n, 0, "standard" if n % 5 else target, kind) for n in range(count)]
    wave = size * np.exp(-(((np.arange(rate) / rate - 0.35) / 0.07) ** 2) / 2)
    for event in events[::5]:
        eeg[round(event.onset * rate) :][:rate] += np.outer(wave, [0.4, 0.7, 1])
    eeg[round(4.5 * rate) :][: rate // 10, 0] += 200
    return session(path, [stream("eeg", ["Fz", "Cz", "Pz"], rate, eeg * 1e-6)], events, subject)


def test_an_oddball_gives_its_peak_as_page_json_and_tables(hybridctl, tmp_path):
    path = oddball(tmp_path / "in.h5", kind="trigger", target="=target")
    done = hybridctl.ok("report --active =target --rest standard -o p.html --json --csv t", path)
    printed = json.loads(done.stdout)
    [found] = printed["sessions"]
    assert ("group" in printed, found["verdict"], found["analyses"]) == (
        False,
        "usable",
        ["evoked"],
    )
    peak = row(found["evoked"], label="=target - standard", channel="Pz")
    assert peak["peak_uv"] == pytest.approx(12, abs=1)
    assert peak["latency_s"] == pytest.approx(0.35, abs=0.03)
    assert row(found["evoked"], label="=target", channel="Pz", n=19, rejected=1)

    text = Page(tmp_path / "p.html").text
    assert "Analyses chosen for these signals and for onsets 1.2 s apart: evoked responses." in text
    assert not re.search(rf"{MOVEMENT_WORDS}|\bbeta\b", text)
    with (tmp_path / "t/evoked.csv").open() as file:
        table = list(csv.DictReader(file))
    assert [float(each["peak_uv"]) for each in table] == pytest.approx(
        [each["peak_uv"] for each in found["evoked"]]
    )
    assert table[0]["label"] == "'=target"  # or a spreadsheet would run it
    assert "already exists" in hybridctl.run("report --csv t", path).stderr


def rhythm(path, weights, labels):
    """A 20 Hz rhythm falls in each label's trials, by its weight at each of nine electrodes."""
    names = ["C3", "C1", "Cz", "C2", "C4", "FC1", "FC2", "CP1", "CP2"]
    rng, trials = np.random.default_rng(0), [*labels, "rest"] * 10
    events = [Event(3 + 5 * n, 4, label, "trial") for n, label in enumerate(trials)]
    beta = band_passed(rng.normal(0, 30, (128 * (5 * len(events) + 8), 9)), 128, 16, 24)
    for event in (each for each in events if each.label != "rest"):
        drop = np.array([weights[event.label].get(name, 0) for name in names])
        beta[round(128 * event.onset) : round(128 * event.end)] *= 1 - 0.6 * drop
    eeg = (beta + rng.normal(0, 4, beta.shape)) * 1e-6
    return session(path, [stream("eeg", names, 128.0, eeg)], events)


MIDLINE = {"Cz": 1, "C1": 0.5, "C2": 0.5}


def test_the_foot_has_one_centre_on_the_midline_and_is_tested_against_the_hand(tmp_path):
    weights = {"foot": MIDLINE, "hand": {"C3": 1, "C4": 1}}
    [found] = numbers(rhythm(tmp_path / "in.h5", weights, weights), analyses=["rhythms"])[
        "sessions"
    ]
    assert abs(row(found["centres"], label="foot", signal="eeg", side="midline")["x_mm"]) < 5
    assert [each["side"] for each in found["centres"]] == ["midline", "left", "right"]
    assert row(found["centres"], label="hand", side="left")["x_mm"] < -40
    assert row(found["centre_shifts"], label="foot - hand")["high"] < -20
    assert row(found["rhythms"], label="foot - hand", band="beta", channel="Cz")["high"] < -50


def test_a_task_is_movement_only_if_the_user_or_the_labels_say_so(tmp_path):
    path = rhythm(tmp_path / "in.h5", {"faces": MIDLINE}, ["faces"])
    [found] = numbers(path)["sessions"]
    assert found["analyses"] == ["rhythms", "decoding"]
    assert not re.search(MOVEMENT_WORDS, " ".join(found["findings"]))
    assert [each["side"] for each in found["centres"]] == ["midline"]
    [told] = numbers(path, analyses=["Movement", "rhythms", "erp"])["sessions"]
    assert told["analyses"] == ["evoked", "rhythms"]
    assert told["findings"][1].startswith("Mu power over motor cortex")
    with pytest.raises(InputError, match="Did you mean 'evoked'"):
        numbers(path, analyses=["evokd"])


@pytest.mark.parametrize("spacing", [10, 25])
def test_the_glm_finds_each_labels_size_and_both_chromophores_have_centres(tmp_path, spacing):
    """At 10 s the trials fill the time, and rest is the baseline."""
    time = np.arange(5 * (24 * spacing + 30)) / 5
    labels = np.random.default_rng(0).permutation(["hand", "foot", "rest"] * 8).tolist()
    events = [Event(10 + spacing * n, 10, label, "trial") for n, label in enumerate(labels)]
    blood = np.random.default_rng(1).normal(0, 0.05, (len(time), 4, 2))
    for label, size in [("hand", 0.6), ("foot", 0.2)]:
        onsets = np.array([event.onset for event in events if event.label == label])
        blood[:, :2] += (
            size * task_regressor(time, onsets, np.full(8, 10))[:, None, None] * [1, -0.5]
        )
    module = load_montage("motor-left").module[0]
    names = [f"{pair} {part}" for pair in module.nirs for part in ("HbO", "HbR")]
    hb = stream("hb", names, 5.0, blood.reshape(-1, 8) * 1e-6, optodes=module.optode_positions())
    path = session(tmp_path / "in.h5", [hb], events)
    [found] = numbers(path, analyses=["glm", "haemodynamics"])["sessions"]
    for label, size in [
        ("hand", 0.6),
        ("foot", 0.2),
        ("foot+hand - rest", 0.4),
        ("foot - hand", -0.4),
    ]:
        for chromophore, share in [("hbo", 1), ("hbr", -0.5)]:
            effect = row(found["glm"], label=label, pair="S1-D2", chromophore=chromophore)
            assert effect["beta_um"] == pytest.approx(size * share, abs=0.03)
            assert effect["p"] <= effect["p_corrected"] < 0.001
    assert all(each["p_corrected"] > 0.01 for each in found["glm"] if each["pair"] == "S2-D2")
    assert {each["signal"] for each in found["centres"] if each["label"] == "hand"} == {
        "hbo",
        "hbr",
    }


def test_a_trial_beyond_3_sd_of_emg_is_excluded_and_emg_is_a_share_of_moves(tmp_path):
    events = [Event(3 + 5 * n, 4, ("move", "isometric", "rest")[n % 3], "trial") for n in range(24)]
    eeg = np.random.default_rng(0).normal(0, 5e-6, (125 * 128, 2))
    for event in events[3:] + events[1:3]:  # the first movement was not made
        size = {"move": 10, "isometric": 2, "rest": 1}[event.label]
        eeg[round(125 * event.onset) : round(125 * event.end), 1] *= size
    both = stream("eeg", ["C3", "arm"], 125.0, eeg, channel_kinds=("eeg", "emg"))
    [found] = numbers(session(tmp_path / "in.h5", [both], events), analyses=["rhythms"])["sessions"]
    assert row(found["emg"], label="move", n=7, rejected=1)
    assert row(found["emg"], label="isometric")["percent_of_move"] == pytest.approx(20, abs=1)
    assert row(found["regions"], label="move - rest", band="mu")["n"] == 7 + 8


def test_a_study_pools_runs_tests_across_people_and_survives_bad_files(tmp_path):
    sizes = {"A": 6, "B": 10, "C": 17}
    for seed, (subject, size) in enumerate(sizes.items()):
        (tmp_path / subject).mkdir()
        oddball(tmp_path / subject / "1.h5", size, seed, subject, (250, 256)[seed % 2], count=50)
    oddball(tmp_path / "A/2.h5", 6, 9, "a", count=50)
    shutil.copy(tmp_path / "C/1.h5", tmp_path / "C/copy.h5")
    (tmp_path / "B/cut.h5").write_bytes((tmp_path / "B/1.h5").read_bytes()[:5000])
    (tmp_path / "notes.txt").write_text("not a session")

    found = numbers(tmp_path)
    assert [each["path"] for each in found["skipped"]] == [str(tmp_path / "B/cut.h5")]
    group = found["group"]
    assert [len(each["sessions"]) for each in group["subjects"]] == [2, 1, 1]
    assert any("copies of another session: C/copy.h5" in text for text in group["findings"])
    assert row(group["subjects"][0]["evoked"], label="target", channel="Pz")["n"] == 18
    peak = row(group["evoked"], label="target - standard", channel="Pz")
    assert (peak["subjects"], peak["df"]) == (3, 2)
    assert peak["peak_uv"] == pytest.approx(11, abs=1)
    assert peak["p"] == pytest.approx(stats.ttest_1samp(list(sizes.values()), 0).pvalue, abs=0.03)


def test_a_folder_with_nothing_to_read_says_so(tmp_path):
    with pytest.raises(InputError, match="There is no session"):
        numbers(tmp_path)
    for name in "ab":
        (tmp_path / f"{name}.h5").write_text("no")
    with pytest.raises(InputError, match="None of the 2 files"):
        numbers(tmp_path)


@pytest.mark.parametrize(
    ("names", "people"),
    [
        ("S001R03 S001R07 S002R03", 2),
        ("run1 run2 Run_3", 1),
        ("person1 person2", 2),
        ("sub-ann_task-a_run-1 sub-ann_task-b sub-bo_task-a", 2),
        ("P07/motor P07/imagery P08/motor", 2),
        ("ann/run1 ann/run2 bo/run1", 2),
        ("ann_run1 ann_run2 bo", 2),
    ],
)
def test_without_a_stored_subject_the_names_decide(tmp_path, names, people):
    assert len({subject_from_name(tmp_path / f"{name}.h5") for name in names.split()}) == people
