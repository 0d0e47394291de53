"""A study from its first recording to one BIDS dataset."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hybridctl import InputError, open_session
from hybridctl.console.cli import app
from hybridctl.sessions.formats.exporters.bids_study import export_study
from hybridctl.sessions.formats.exporters.job import Job
from support.formats import eeg, session

RECORD = "record -d sim --montage motor-left --duration 3 --speed 100"
RUNS = [
    "--subject P01 --visit 1 --protocol motor --age 34 --handedness L --note '=\"thick\"\thair'",
    "--subject P01 --visit 2 --protocol motor",
    "--subject P01 --visit 02 --protocol eyes",
    *(f"--subject P02 --visit {visit} --protocol motor --age 93" for visit in (1, 2)),
    *(f"--subject P03 --visit {visit} --protocol motor" for visit in (1, 2)),
]


@pytest.fixture(scope="module")
def study(made_once):
    return made_once("study", *(f"{RECORD} {run}" for run in RUNS))


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t"))


def test_runs_are_named_in_order_and_details_are_given_once(study):
    assert sorted(path.name for path in study.glob("P01*")) == [
        "P01_visit-01_run-01_motor.h5",
        "P01_visit-02_run-01_motor.h5",
        "P01_visit-02_run-02_eyes.h5",
    ]
    with open_session(study / "P01_visit-02_run-02_eyes.h5") as last:
        details = {"age": 34, "handedness": "left", "note": '="thick" hair'}
        assert last.metadata["study"] == {"visit": "2", "run": 2, "subject": details}


def test_info_says_where_a_session_stands_in_its_study(study):
    line = ["info", str(study / "P01_visit-02_run-02_eyes.h5")]
    told = json.loads(CliRunner().invoke(app, [*line, "--json"]).stdout)
    assert [told[key] for key in ("visit", "run", "age", "handedness")] == ["2", 2, 34, "left"]
    shown = " ".join(CliRunner().invoke(app, line).stdout.split())
    assert "Age 34 years Handedness left Visit 2, run 2" in shown


def test_three_subjects_with_two_visits_become_a_valid_dataset(study, hybridctl):
    hybridctl.ok("export --to bids -o bids", study)
    root = hybridctl.folder / "bids"
    validator = Path(sys.executable).with_name("bids-validator-deno")
    report = json.loads(subprocess.run([validator, root, "--json"], capture_output=True).stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert sorted(path.name.removesuffix("_eeg.bdf") for path in root.rglob("*.bdf")) == sorted(
        [f"sub-P0{who}_ses-{visit}_task-motor_run-01" for who in "123" for visit in "12"]
        + ["sub-P01_ses-2_task-eyes_run-02"]
    )
    assert read_tsv(root / "participants.tsv") == [
        ["participant_id", "age", "handedness", "note"],
        ["sub-P01", "34", "left", "'='thick' hair"],
        ["sub-P02", "89", "n/a", "n/a"],
        ["sub-P03", "n/a", "n/a", "n/a"],
    ]
    again = hybridctl.ok("export --to bids -o bids", study)
    assert (again.stdout, "7 of the 7 sessions already" in again.stderr) == ("", True)
    assert "only --to bids" in hybridctl.refuses("export -o all.bdf", study)


def test_one_bad_file_keeps_no_other_out_and_nothing_counts_twice(tmp_path):
    (folder := tmp_path / "in/P01").mkdir(parents=True)
    first = session(folder / "z.h5", [eeg()], start="2026-03-01T09:00:00Z")
    session(folder / "a.h5", [eeg()], start="2026-03-01T10:00:00Z")
    session(
        folder / "clean.h5", [eeg()], [], start="2026-03-01T09:00:00Z", metadata={"cleaning": {}}
    )
    shutil.copy(first, folder / "z (copy).h5")
    for name in ("broken.h5", "._a.h5", "b.h5.journal"):
        (folder / name).write_text("?")
    done = export_study([tmp_path / "in", first], tmp_path / "bids", Job)
    scans = read_tsv(tmp_path / "bids/sub-P01/sub-P01_scans.tsv")[1:]
    assert [(row[0][-14:-8], row[1][11:16]) for row in scans] == [
        ("run-01", "09:00"), ("run-02", "10:00"),
    ]  # fmt: skip
    assert ["broken.h5" in failure for failure in done.failures] == [True]
    assert all(word in " ".join(done.notes) for word in ("cleaned copy", "unfinished"))


@pytest.mark.parametrize("other", ["p01", "P-01"])
def test_two_subjects_never_become_one(tmp_path, other):
    paths = [
        session(tmp_path / f"{n}.h5", [eeg()], subject=s) for n, s in enumerate(["P01", other])
    ]
    with pytest.raises(InputError, match="would both become sub-P01"):
        export_study(paths, tmp_path / "bids", Job)
    assert not (tmp_path / "bids").exists()
