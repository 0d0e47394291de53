"""Files by version 0.2, which use what the formats have gained. Never rewrite their folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.study import StudyEntry, study_entry
from hybridctl.sessions.experiment.subjects import known_details
from hybridctl.sessions.ipc.subjects import SubjectDetails
from hybridctl.sessions.storage.convert import convert
from hybridctl.sessions.storage.marks import EditLog
from hybridctl.sessions.storage.verify import verify
from support.stored import content_of

STORED = Path(__file__).parent / "version-0.2"
DETAILS = SubjectDetails(age=34, handedness="left", note="thick hair")


def expected(name):
    return json.loads((STORED / "expected.json").read_text())[name]


def test_session_with_checksums_marks_and_a_place_in_a_study():
    assert content_of(STORED / "session.h5") == expected("session")
    verification = verify(STORED / "session.h5")
    assert verification.complete
    assert not verification.damage
    with open_session(STORED / "session.h5") as session:
        assert study_entry(session.metadata) == StudyEntry("2", 1, DETAILS)
        assert EditLog.from_rows(session.log("edits")).channels == {"C5": "good", "CP3": "bad"}
        assert session.trials[2].flags == ("bad",)


def test_journal_of_a_killed_recorder(tmp_path):
    shutil.copy(STORED / "killed.h5.journal", tmp_path)
    path = convert(tmp_path / "killed.h5.journal")[0]
    assert content_of(path) == expected("journal")
    with open_session(path) as session:
        assert study_entry(session.metadata).subject == DETAILS
        assert "cough" in [event.label for event in session.events]
        assert EditLog.from_rows(session.log("edits")).channels == {"C3": "bad"}


@pytest.mark.parametrize(("name", "verdict"), [("model", None), ("guided-model", "success")])
def test_models_that_lean_on_the_built_in_one_decide_as_they_did(name, verdict):
    model = load_model(STORED / f"{name}.json")
    assert (model.guided and model.guided.verdict) == verdict
    trials = evaluate_model([STORED / "session.h5"], model)["trials"]
    np.testing.assert_allclose([t["probability"] for t in trials], expected(name), atol=1e-6)


def test_protocol_with_a_sound_and_an_interlude():
    protocol = load_protocol(str(STORED / "protocol.toml"))
    run = [[item.name, round(item.duration, 6)] for item in expand(protocol, seed=1)]
    assert run == expected("run")
    assert [place for place, (name, _) in enumerate(run) if name == "pause"] == [6, 13]
    assert Path(protocol.trial["move"].steps[0].sound).name == "move.wav"


def test_montage_with_other_makers_devices():
    stored = load_montage(str(STORED / "montage.toml")).model_dump(mode="json", exclude_unset=True)
    assert stored == expected("montage")


def test_subjects_file():
    assert known_details(STORED, "P01") == DETAILS
