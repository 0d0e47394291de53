"""The console offers a visit's next run, also after it was closed."""

from hybridctl import open_session
from hybridctl.console.viewer.memory import recall
from hybridctl.console.viewer.starting import TabOptions
from support.screens import open_console


def recalled():
    recall(options := TabOptions())
    return options


async def test_the_console_remembers_the_study_and_offers_its_next_run(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    (study := tmp_path / "study").mkdir()
    monkeypatch.chdir(study)
    cap = {"montage": "motor-left", "speed": 10, "tab": "Run"}
    async with open_console("sim", options=recalled(), **cap) as console:
        await console.shows("Record (r)")
        await console.press("enter", *"P4", "enter", "down", "down", "enter", "2", "enter")
        await console.press("down", "down", "enter", "2", "enter", "down", "enter", *"61", "enter")
        await console.shows("Next: P4_visit-02_run-01.h5")
        await console.press("r")
        await console.shows("Next: P4_visit-02_run-02.h5", "saved")
    with open_session(study / "P4_visit-02_run-01.h5") as session:
        assert session.metadata["study"] == {"visit": "2", "run": 1, "subject": {"age": 61}}

    monkeypatch.chdir(tmp_path)
    async with open_console("sim", options=recalled(), **cap) as console:
        await console.shows("Next: P4_visit-02_run-02.h5", "Age        61")
        await console.press("enter", "backspace", "backspace", *"P5", "enter")
        await console.shows("Next: P5_visit-02_run-01.h5", "Age        not set")
    study.rename(tmp_path / "moved")
    assert (recalled().folder, recalled().subject) == ("", "")
