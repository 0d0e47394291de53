"""The user's settings file."""

import pytest

from hybridctl import InputError
from hybridctl.sessions.experiment.settings import (
    Settings,
    load_settings,
    save_devices,
    settings_path,
)
from support import ROOT

OWN = """# lab µ
[quality]
electrodes = "active"  # the green cap
pulse_band_hz = [1.5, 3.5]

[haemoglobin]
age = 25
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_saving_devices_keeps_the_users_keys_and_comments(encoding):
    settings_path().write_text(OWN, encoding)
    save_devices(["/dev/rfcomm0", 'odd "name"'], "motor")
    settings = load_settings()
    assert (settings.devices, settings.montage) == (("/dev/rfcomm0", 'odd "name"'), "motor")
    assert settings.quality.impedance_kohm == (25, 100)
    assert settings.haemoglobin.path_length_factor(760) == pytest.approx(6.15, abs=0.01)
    assert all(line in settings_path().read_text("utf-8") for line in OWN.splitlines())
    save_devices(["sim"], None)
    assert load_settings().montage is None


def test_the_manual_lists_the_true_defaults():
    manual = (ROOT / "docs/cap-setup.md").read_text("utf-8")
    settings_path().write_text(manual.split("```toml")[1].split("```")[0], "utf-8")
    assert load_settings().quality == Settings().quality
    assert load_settings().quality.model_fields_set == set(Settings().quality.model_dump())


def test_a_montage_file_is_remembered_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cap.toml").touch()
    save_devices(["sim"], "cap.toml")
    assert load_settings().montage == str(tmp_path / "cap.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format_version = 2", "Upgrade"),
        ("[quality]\nimpedence_kohm = [5, 10]", "impedance_kohm"),
        ("[quality]\nimpedance_kohm = [50, 10]", "smaller number first"),
        ("[quality]\ncoupling = nan", "coupling"),
        ("[haemoglobin]\ndpf = 6\nage = 30", "not both"),
        ("devices = [", "TOML"),
    ],
)
def test_a_wrong_file_is_explained_and_never_replaced(text, words):
    settings_path().write_text(text)
    with pytest.raises(InputError, match=words):
        save_devices(["sim"], None)
    assert settings_path().read_text() == text
