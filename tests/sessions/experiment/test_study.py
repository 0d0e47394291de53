"""Runs number themselves, and a subject's details are given once."""

import numpy as np
import pytest

from hybridctl import InputError, open_session
from hybridctl.processing.haemoglobin import DEFAULT_DPF, dpf_for_age
from hybridctl.sessions.analysis.report.analyses import Request
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.analysis.trials import TrialSelection
from hybridctl.sessions.experiment.settings import Settings
from hybridctl.sessions.experiment.study import next_run, parse_visit
from hybridctl.sessions.experiment.subjects import (
    SUBJECTS_FILE,
    keep_details,
    known_details,
    subject_details,
)
from hybridctl.sessions.ipc.activities import SignalsOptions
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.subjects import SubjectDetails
from support.bench import Bench
from support.formats import light, session


def test_runs_are_numbered_in_turn_and_their_names_sort(tmp_path):
    made = []
    for visit in ("2", "10"):
        for protocol in ["tones", None, "/some/where/my task.toml"] * 4:
            path, _ = next_run(tmp_path, "P01", visit, protocol)
            path.touch()
            made.append(path.name)
    assert made == sorted(path.name for path in tmp_path.iterdir())
    assert made[:3] == [
        "P01_visit-02_run-01_tones.h5", "P01_visit-02_run-02.h5", "P01_visit-02_run-03_my-task.h5",
    ]  # fmt: skip


def test_an_unfinished_run_counts_and_another_subjects_does_not(tmp_path):
    for name in ("p01_visit-02_run-04_motor.h5.journal", "P010_visit-02_run-09.h5"):
        (tmp_path / name).touch()
    assert next_run(tmp_path, "P01", parse_visit(" 02"), None)[1] == 5
    assert next_run(tmp_path, "李", "1", None) != next_run(tmp_path, "王", "1", None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda folder: parse_visit("../2"), "cannot name a visit"),
        (lambda folder: next_run(folder, " ", "2", None), "--subject P01"),
        (lambda folder: subject_details(1984, None, None), "in years"),
        (lambda folder: subject_details(None, "yes", None), "right, left or ambidextrous"),
        (lambda folder: subject_details(None, None, "x" * 501), "Shorten it"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, call, message):
    with pytest.raises(InputError, match=message):
        call(tmp_path)


@pytest.mark.parametrize("typed", ["L", "left", " Left-handed "])
def test_handedness_is_taken_as_people_type_it(typed):
    assert subject_details(None, typed, None) == SubjectDetails(handedness="left")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_file_of_subjects_can_be_edited_and_keeps_its_comments(tmp_path, encoding):
    path = tmp_path / SUBJECTS_FILE
    path.write_bytes(
        '# Zoë\r\n[subject.P01]\r\nage = 30\r\nhandedness = "Left"\r\n'.encode(encoding)
    )
    keep_details(tmp_path, "p01", SubjectDetails(31.0, "left"))
    keep_details(tmp_path, 'a.b "c"', SubjectDetails(note='said "ouch"'))
    assert known_details(tmp_path, "P01") == SubjectDetails(31.0, "left")
    assert known_details(tmp_path, 'a.b "c"').note == 'said "ouch"'
    assert path.read_text("utf-8").startswith("# Zoë")


def test_a_mistake_in_the_file_of_subjects_is_named(tmp_path):
    (tmp_path / SUBJECTS_FILE).write_text("[subject.P01]\nagee = 30\n")
    with pytest.raises(InputError, match=r"line 2.*Did you mean 'age'"):
        known_details(tmp_path, "P01")


def test_the_subjects_age_sets_the_path_length_in_the_report(tmp_path):
    def size(name, metadata):
        path = session(tmp_path / name, [light(seconds=120)], metadata=metadata)
        with open_session(path) as opened:
            analysis = SessionAnalysis(opened, Settings(), TrialSelection(), Request())
            analysis.bad = set()
            return np.abs(analysis.haemoglobin.values).max()

    ratio = size("young.h5", {"study": {"subject": {"age": 1}}}) / size("any.h5", {})
    low, high = sorted(DEFAULT_DPF / dpf_for_age(1, nm) for nm in (750, 850))
    assert ratio > 1.05
    assert 0.8 * low < ratio < 1.2 * high


def live_hbo(bench):
    bench.run(25)
    [row, *_] = bench.snapshot("signals", parts=["haemoglobin"], window_s=8, columns=8)[
        "haemoglobin"
    ]
    return np.abs(np.array(row["hbo_um"][:-1], float)).max()


def test_the_subjects_age_sets_the_path_length_live_and_in_a_replay(tmp_path):
    young = {"study": {"subject": {"age": 1}}}
    slow = [light(lambda time: 0.2 + 0.002 * np.sin(time / 3), seconds=60)]
    plain = f"replay:{session(tmp_path / 'any.h5', slow)}"
    aged = f"replay:{session(tmp_path / 'young.h5', slow, metadata=young)}"
    sizes = []
    for device, details in [(plain, None), (plain, SubjectDetails(1.0)), (aged, None)]:
        with Bench(device, SignalsOptions(), montage=None) as bench:
            bench.run(1)
            if details:
                bench.recorder.start_recording(
                    RecordingRequest(str(tmp_path / "again.h5"), details=details)
                )
            sizes.append(live_hbo(bench))
    assert sizes[1] == pytest.approx(sizes[2], rel=0.01)
    assert sizes[2] > 1.05 * sizes[0]
