"""BIDS datasets, judged by the official validators and read with MNE-BIDS."""

import csv
import json
import subprocess
import sys
import warnings
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from hybridctl import Event, InputError
from support.formats import EVENTS, accel, eeg, exported, imported, light, session, stream, values

IMPEDANCE = {"impedance": [{"time": -1.0, "kohm": {"C3": 4.5, "C4": 51.0}}]}
VALIDATE_SNIRF = """
import snirf, sys
for path in sys.argv[1:]:
    result = snirf.validateSnirf(path)
    assert result.is_valid(), (path, [(i.name, i.location) for i in result.errors])
"""


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def read_run(root, **entities):
    """MNE-BIDS warns of what it has no place for: the accelerometer, and absent positions."""
    with warnings.catch_warnings():
        known = "|".join(["ACCEL", "number of channels", "without locations", "Other is not"])
        warnings.filterwarnings("ignore", f".*({known})")
        return mne_bids.read_raw_bids(mne_bids.BIDSPath(root=root, **entities), verbose="warning")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bids")
    whole = [eeg(lost=range(2000, 2100)), light(lost=range(66, 70)), accel()]
    protocol = {"protocol": {"name": "motor"}, "montage": {"mains_hz": 60}}
    other_probe = light(channels=["S3-D1 750", "S3-D1 850"])
    hb = light(channels=["S1-D1 HbO", "S1-D1 HbR"], kind="hb")
    od = light(kind="od", optodes={}, distances_mm=())
    later = {"impedance": [{"time": -1.0, "kohm": {"C3": 9.0}}]}
    short = light(distances_mm=(30.0, 30.0, 8.0, 8.0))
    gyroscope = stream("aux", ["gyro1", "gyro2", "GYRO_Z", "pulse"], 50.0, np.sin, unit="deg/s")
    placed = {"positions": {"electrodes": {"C3": [-0.06, 0, 0.07], "C4": [0.06, 0, 0.07]}}}
    placed["positions"]["fiducials"] = {
        "Nasion": [0, 0.1, 0],
        "LPA": [-0.08, 0, 0],
        "RPA": [0.08, 0, 0],
    }
    runs = [
        (whole, {"metadata": protocol, "logs": IMPEDANCE, "simulated": True}, {}),
        ([eeg(), light()], {"metadata": protocol, "logs": later}, {}),
        ([eeg(), other_probe], {"metadata": protocol}, {}),
        ([eeg(), accel()], {"subject": "../../Müller 李", "events": [Event(1, 0, "=1\t+1")]}, {}),
        ([hb], {"subject": "", "start": "", "events": []}, {"visit": "2", "task": "../x"}),
        ([od], {"subject": "P02"}, {}),
        ([eeg(), short, gyroscope], {"subject": "P02", "metadata": placed}, {"anonymise": True}),
    ]
    for number, (streams, content, options) in enumerate(runs):
        source = session(folder / f"{number}.h5", streams, **content)
        exported(source, "bids", folder / "study", **options)
    return folder / "study"


def test_the_bids_validator_finds_no_error(study):
    validator = Path(sys.executable).with_name("bids-validator-deno")
    done = subprocess.run([validator, study, "--json"], capture_output=True, text=True)
    report = json.loads(done.stdout)
    assert [i for i in report["issues"]["issues"] if i["severity"] == "error"] == []
    warned = {issue["code"] for issue in report["issues"]["issues"]}
    assert not [
        code for code in warned if "ELECTRODE" in code or "COUNT" in code or "COLUMN" in code
    ]
    assert len(report["summary"]["subjects"]) == 4


def test_the_snirf_validator_finds_no_error(study, tmp_path):
    paths = list(study.rglob("*.snirf"))
    assert len(paths) == 6
    # In a process of its own, because the library writes a log file wherever it is imported.
    command = [sys.executable, "-c", VALIDATE_SNIRF, *paths]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_mne_bids_reads_both_halves_of_each_run(study):
    for run in ("01", "02", "03"):
        own = {"subject": "P01", "task": "motor", "run": run}
        brain = read_run(study, datatype="eeg", **own)
        blood = read_run(
            study, datatype="nirs", acquisition="probe2" if run == "03" else None, **own
        )
        assert brain.get_data().max() == pytest.approx(50e-6, rel=0.002)
        assert np.ptp(blood.get_data()[0]) == pytest.approx(100e-6, rel=0.01)
        assert brain.info["line_freq"] == 60
        assert brain.info["meas_date"] == blood.info["meas_date"]
        for raw in (brain, blood):
            got = [(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
            assert [a for a in got if a[2] != "BAD_gap"] == [
                (e.onset, e.duration, e.label) for e in EVENTS
            ]
            assert len(got) == 2 + (run == "01")


def test_the_end_of_a_run_is_marked_once_and_inside_each_file(tmp_path):
    streams = [eeg(seconds=9.5), light(seconds=9.42)]
    source = session(tmp_path / "s.h5", streams, [Event(7.0, 2.5, "rest", "trial")])
    root, _ = exported(source, "bids")
    own = {"subject": "P01", "task": "recording", "run": "01"}
    brain, blood = (read_run(root, datatype=kind, **own).annotations for kind in ("eeg", "nirs"))
    assert list(brain.description) == ["rest", "BAD_ACQ_SKIP"]
    assert [*brain.duration, *blood.duration] == pytest.approx([2.5, 0.5, 2.42], abs=1e-5)


def test_the_noted_line_gives_mne_the_electrodes_positions(tmp_path):
    root, notes = exported(session(tmp_path / "s.h5", [eeg()], logs=IMPEDANCE), "bids")
    raw = read_run(root, datatype="eeg", subject="P01", task="recording", run="01")
    exec(notes[0].split("`")[1], {"raw": raw})
    left, right = (channel["loc"][0] for channel in raw.info["chs"])
    assert left < -0.04 < 0.04 < right


def test_the_accelerometer_goes_with_the_fnirs(study):
    stem = "sub-P01_task-motor_run-01"
    types = {
        datatype: [
            row["type"] for row in read_tsv(study / f"sub-P01/{datatype}/{stem}_channels.tsv")
        ]
        for datatype in ("eeg", "nirs")
    }
    assert types == {"eeg": ["EEG"] * 2, "nirs": ["NIRSCWAMPLITUDE"] * 4 + ["ACCEL"] * 3}
    back = imported(study / f"sub-P01/nirs/{stem}_nirs.snirf").streams[-1]
    np.testing.assert_allclose(values(back), accel().data, atol=1e-12)


def test_short_channels_gyroscopes_and_imported_positions(study):
    (described,) = study.glob("sub-P02/nirs/*run-02_nirs.json")
    counts = json.loads(described.read_text())
    assert (counts["ShortChannelCount"], counts["GYROChannelCount"]) == (2, 3)
    rows = read_tsv(described.with_name(described.name.replace("nirs.json", "channels.tsv")))
    assert [row["short_channel"] for row in rows[:4]] == ["false", "false", "true", "true"]
    assert [row["type"] + row["component"] for row in rows[4:]] == [
        "GYROx",
        "GYROy",
        "GYROz",
        "MISCn/a",
    ]
    raw = read_run(study, datatype="eeg", subject="P02", task="recording", run="02")
    assert raw.info["chs"][0]["loc"][:3] == pytest.approx([-0.06, 0, 0.07])


def test_reference_and_mains_can_be_stated_and_aux_alone_is_no_eeg(tmp_path):
    root, _ = exported(session(tmp_path / "s.h5", [eeg()]), "bids", reference="FCz", mains_hz=60)
    described = json.loads(next(root.rglob("*_eeg.json")).read_text())
    assert (described["EEGReference"], described["PowerLineFrequency"]) == ("FCz", 60)
    with pytest.raises(InputError, match="neither EEG nor fNIRS"):
        exported(session(tmp_path / "aux.h5", [accel()]), "bids")


def test_a_run_comes_back_from_its_folder(tmp_path):
    streams = [eeg(lost=range(2000, 2100)), light(), accel()]
    contents = imported(exported(session(tmp_path / "s.h5", streams), "bids")[0])
    assert [(s.info.kind, s.gaps.tolist()) for s in contents.streams] == [
        (s.info.kind, s.gaps.tolist()) for s in streams
    ]
    assert (contents.events, contents.header.start_utc) == (EVENTS, "2026-03-01T09:30:05.250Z")


def test_impedances_arrive_and_no_position_passes_for_measured(study):
    first = read_tsv(study / "sub-P01/eeg/sub-P01_electrodes.tsv")
    assert [(row["name"], row["impedance"]) for row in first] == [("C3", "4.5"), ("C4", "51")]
    second = read_tsv(study / "sub-P01/eeg/sub-P01_task-motor_run-02_channels.tsv")
    assert [row["impedance"] for row in second] == ["9", "n/a"]
    optodes = read_tsv(study / "sub-P01/nirs/sub-P01_optodes.tsv")
    assert {row[axis] for row in first + optodes for axis in "xyz"} == {"n/a"}
    assert optodes[0]["template_x"] == "-0.06"
    scans = read_tsv(study / "sub-P01/sub-P01_scans.tsv")
    assert [row["simulated"] for row in scans] == ["true"] * 2 + ["false"] * 4


def test_names_stay_inside_the_folder_and_text_stays_text(study):
    assert {path.suffix for path in study.parent.iterdir() if path != study} == {".h5"}
    (events,) = study.glob("sub-Muller*/eeg/*_events.tsv")
    assert [row["trial_type"] for row in read_tsv(events)] == ["'=1 +1"]
    assert list(study.glob("sub-unknown/ses-2/nirs/*_task-x_run-01_nirs.snirf"))


def test_a_dataset_keeps_the_users_edits_and_takes_no_session_twice(tmp_path):
    first, second = (session(tmp_path / f"{s}.h5", [eeg()], subject=s) for s in "AB")
    root, _ = exported(first, "bids", tmp_path / "study")
    (root / "participants.tsv").write_text("participant_id\tshift\nsub-A\t-1.5e3\n")
    (root / "README").write_text("Ours.")
    exported(second, "bids", root)
    assert (root / "participants.tsv").read_text().split() == [
        *("participant_id", "shift", "sub-A", "-1.5e3", "sub-B", "n/a")
    ]
    before = {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match="already in"):
        exported(first, "bids", root)
    exported(first, "bids", root, overwrite=True)
    assert {path: path.read_bytes() for path in root.rglob("*") if path.is_file()} == before
    assert before[root / "README"] == b"Ours."
    with pytest.raises(InputError, match="neither empty nor a BIDS dataset"):
        exported(first, "bids", tmp_path)
