"""A channel that is judged or marked bad is bad to every reader of the session."""

import csv
import json

import mne_bids
import numpy as np
import pytest
from typer.testing import CliRunner

from hybridctl import Event, InputError, open_session
from hybridctl.console.cli import app
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.training import train
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from support.formats import eeg, exported, session, stream
from support.report import pulsing_light

ELECTRODES = ("C3", "C4", "FC3", "FC4", "CP3", "CP4")
LIGHT = [f"S1-D{n} {nm}" for n in (1, 2, 3) for nm in (750, 850)]
TRIALS = [Event(5.0 + 5 * n, 4.0, ("move", "rest")[n % 2], "trial") for n in range(20)]


def brain(time):
    volts = np.random.default_rng(0).normal(0, 10e-6, (len(time), len(ELECTRODES)))
    volts[:, ELECTRODES.index("FC4")] = 1e-3
    return volts


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture
def path(tmp_path):
    """FC4 is flat, and CP3, S1-D2 and the third trial are marked."""
    light = pulsing_light(110, len(LIGHT))
    streams = [
        eeg(brain, ELECTRODES, 125.0, seconds=110),
        stream("nirs", LIGHT, 10.0, lambda _: light, 110, distances_mm=(30.0,) * len(LIGHT)),
    ]
    path = session(tmp_path / "s.h5", streams, TRIALS)
    said = run("annotate", path, "--bad-channel", "cp3,S1-D2", "--bad-trial", "3")
    assert said.splitlines() == [
        "Marked CP3 bad.", "Marked S1-D2 bad.", "Marked the trial “move” at 0:15.00 bad.",
    ]  # fmt: skip
    return path


def test_they_are_bad_in_mne_and_in_bids(path):
    with open_session(path) as opened:
        raws = opened.to_mne()
    assert raws["eeg"].info["bads"] == ["FC4", "CP3"]
    assert raws["nirs"].info["bads"] == ["S1_D2 750", "S1_D2 850"]
    assert "BAD_trial bad" in raws["eeg"].annotations.description
    root, _ = exported(path, "bids", task="motor")
    found = {}
    for table in root.rglob("*_channels.tsv"):
        rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
        found |= {r["name"]: r["status_description"] for r in rows if r["status"] == "bad"}
    assert found == {"FC4": "flat"} | dict.fromkeys(
        ["CP3", *raws["nirs"].info["bads"]], "marked bad"
    )
    place = mne_bids.get_bids_path_from_fname(next(root.rglob("*_eeg.?df")))
    assert mne_bids.read_raw_bids(place, verbose="error").info["bads"] == ["FC4", "CP3"]


def test_train_and_report_leave_them_out(path):
    model, figures = train([path])
    assert model.channels["eeg"] == ("C3", "C4", "FC3", "CP4")
    assert "Left out as bad: FC4 (flat), CP3 (marked bad)." in figures["warnings"]
    model, figures = train([path], TrainingOptions(channels=["C3", "CP3"]))
    assert model.channels["eeg"] == ("C3", "CP3")
    assert "Used, although bad: CP3 (marked bad)." in figures["warnings"]

    page = path.with_suffix(".html")
    said = run("report", path, "--analysis", "rhythms,glm", "--json", "-o", page)
    (numbers,) = json.loads(said)["sessions"]
    assert {row["channel"] for row in numbers["rhythms"]} == {"C3", "C4", "FC3", "CP4"}
    assert {row["pair"] for row in numbers["glm"]} == {"S1-D1", "S1-D3"}
    assert {row["n"] for row in numbers["rhythms"]} == {19}
    assert "CP3 (marked bad)" in page.read_text()

    run("annotate", path, "--bad-channel", ",".join([*ELECTRODES, *LIGHT]))
    with pytest.raises(InputError, match="Every channel that this method could use is bad"):
        train([path])


def test_a_mark_overrules_the_verdict_until_it_is_taken_off(path):
    run("annotate", path, "--good-channel", "FC4")
    marks = json.loads(run("annotate", path, "--json"))
    assert [each["name"] for each in marks["bad_channels"]] == ["CP3", "S1-D2"]
    assert (marks["good_channels"], marks["trials"][2]["flags"]) == (["FC4"], ["bad"])
    assert run("annotate", path, "--undo").startswith("Undo: FC4 has no mark now")
    assert "Bad channels: FC4 (flat), CP3 (marked bad), S1-D2 (marked bad)" in run("annotate", path)


def test_a_flat_line_is_bad_in_any_unit(tmp_path):
    with open_session(session(tmp_path / "s.h5", [eeg(brain, ELECTRODES, unit="")])) as opened:
        assert bad_channels(opened) == {"FC4": "flat"}


def test_the_logged_verdicts_count_for_half_the_time(tmp_path):
    def row(time):
        def verdict(bad, problem="no contact"):
            return {"verdict": "bad", "problem": problem} if bad else {"verdict": "good"}

        # Version 0.1 said "no pulse", with no code, of many pairs that have one.
        channels = {
            "C3": verdict(time < 5),
            "C4": verdict(time < 4),
            "S1-D1": verdict(1, "no pulse"),
        }
        return {"time": time, "channels": channels}

    logs = {"quality": [row(time) for time in range(10)]}
    with open_session(session(tmp_path / "s.h5", [eeg()], logs=logs)) as opened:
        assert bad_channels(opened) == {"C3": "no contact"}
