"""The console on a real recorder, used as a technician would."""

import shutil

import pytest

from hybridctl import open_session
from hybridctl.console.headless import recorders
from hybridctl.sessions.experiment.settings import load_settings
from support import ROOT
from support.screens import open_console

pytestmark = pytest.mark.usefixtures("plain_surroundings")


async def test_set_up_record_and_replay(tmp_path):
    async with open_console("sim:demo", size=(120, 36), speed=10) as console:
        await console.shows("Fix next", "✗ bad", "kΩ")
        await console.shows("16 channels, all good")
        await console.press(
            "4", "enter", *"P01", "enter", "down", "down", "enter", *"soon", "enter"
        )
        await console.shows("'soon' is not a length")
        await console.click("Protocol ")
        await console.click("Tap the fingers")
        await console.shows("24 trials")
        await console.press("r")
        await console.shows("● REC", "of 24")
        await console.press("m", *"door", "enter", "space")
        await console.shows("marker   door", "marker   mark 1")
        await console.press("3")
        await console.shows("bpm", "Alpha power", "still")
        await console.press("4")
        await console.shows("of 24")
        await console.press("s", "y")
        await console.shows("New recording", "saved")
        await console.press("5")
        await console.shows("Subject    P01", "aborted", "eeg0")
        await console.press("enter")
        await console.shows("REPLAY", "Alpha power", "FC3")
    [path] = tmp_path.iterdir()
    with open_session(path) as session:
        assert [e.label for e in session.events if e.kind == "marker"] == ["door", "mark 1"]


async def test_a_console_that_joins_late_sees_what_it_missed(hybridctl, tmp_path):
    (tmp_path / "study").mkdir()
    hybridctl.ok("record -d sim --montage motor-left --subject P07 --detach -o study/s.h5")
    hybridctl.ok("mark 'while away'")
    async with open_console(client=recorders.choose().client, tab="Run") as console:
        await console.shows("marker   while away", "● REC")
        await console.press("m", *"back", "enter")
        await console.shows("marker   back")
        assert console.text.count("marker   ") == 2
        await console.press("s", "y")
        await console.shows("New recording", "P07", "study")


async def test_a_session_is_recovered_and_reported_on_from_the_console(tmp_path):
    shutil.copy(next((ROOT / "tests/compatibility/format-1").glob("*.journal")), "s.h5.journal")
    async with open_console(tab="Sessions") as console:
        await console.shows("r Recover")
        await console.press("r")
        await console.shows("r Report", "SIMULATED")
        await console.press("r")
        await console.shows("s.h5 (simulated): ")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.h5", "s.html"]


async def test_a_device_is_remembered_only_once_it_connects(hybridctl):
    port = hybridctl.start("simulate --montage motor-left").stdout.readline().strip()
    async with open_console() as console:
        await console.press("a", *"./none", "enter", "enter")
        await console.shows("STOPPED: There is no port ./none")
        assert load_settings().devices == ()
        await console.press("space", "a", *port, "enter", "enter")
        await console.shows("● streaming", "C3 FC3 C5 CP3", "Connected and remembered")
        assert "STOPPED" not in console.text
        await console.press("enter")  # the same port again, which the first recorder still holds
        await console.shows("Connecting")
        await console.shows("● streaming")
    assert load_settings().devices == (port,)
