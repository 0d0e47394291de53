"""Files stored by a release open whole. Never rewrite `format-1`: add a folder for a new format."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from hybridctl import InputError, open_session
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.settings import load_settings, settings_path
from hybridctl.sessions.storage.convert import convert
from support.stored import content_of

STORED = Path(__file__).parent / "format-1"


def expected(name):
    return json.loads((STORED / "expected.json").read_text())[name]


def test_session():
    assert content_of(STORED / "session.h5") == expected("session")


def test_journal(tmp_path):
    shutil.copy(STORED / "killed.h5.journal", tmp_path)
    assert content_of(convert(tmp_path / "killed.h5.journal")[0]) == expected("journal")


def test_model_decides_as_it_did():
    figures = evaluate_model([STORED / "session.h5"], load_model(STORED / "model.json"))
    probabilities = [trial["probability"] for trial in figures["trials"]]
    np.testing.assert_allclose(probabilities, expected("probabilities"), atol=1e-6)


def test_protocol_gives_the_same_run_for_a_seed():
    run = expand(load_protocol(str(STORED / "protocol.toml")), seed=1)
    assert [[item.name, round(item.duration, 6)] for item in run] == expected("run")


def test_montage():
    stored = load_montage(str(STORED / "montage.toml")).model_dump(mode="json", exclude_unset=True)
    assert stored == expected("montage")


def test_settings():
    shutil.copy(STORED / "settings.toml", settings_path())
    assert load_settings().model_dump(mode="json", exclude_unset=True) == expected("settings")


def test_a_newer_session_says_to_upgrade(tmp_path):
    path = shutil.copy(STORED / "session.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="Upgrade"):
        open_session(path)


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("model.json", load_model),
        ("protocol.toml", load_protocol),
        ("montage.toml", load_montage),
        ("settings.toml", lambda _: load_settings()),
    ],
)
def test_other_newer_files_say_to_upgrade(name, load):
    text = (STORED / name).read_text()
    newer = text.replace("format_version = 1", "format_version = 2")
    newer = newer.replace('"format_version": 1', '"format_version": 3')
    assert newer != text
    settings_path().with_name(name).write_text(newer)
    with pytest.raises(InputError, match="Upgrade"):
        load(str(settings_path().with_name(name)))
