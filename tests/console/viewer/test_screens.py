"""Whole screens, after real key presses, against those in `screens/`.

After a deliberate change, run with HYBRIDCTL_UPDATE_SCREENS=1 and read the difference.
"""

import os
from pathlib import Path

import pytest
from msgspec.structs import replace

from hybridctl.console.widgets.canvas import Canvas
from hybridctl.sessions.ipc.commands import (
    Abort,
    Describe,
    Enable,
    FlagBad,
    History,
    Pause,
    Repeat,
    SetTestCurrent,
    Skip,
    TuneOptics,
    Watch,
)
from hybridctl.sessions.ipc.messages import EventAdded, Exit, Notice
from hybridctl.sessions.ipc.snapshots import Workload
from support.screens import open_console
from support.scripted_recorder import ScriptedRecorder

HOSTILE = "[red]\x1b[2J\x9b"
LOOKING = {Watch, Describe, History, Enable}  # the commands that change nothing that is stored
SPELLED = r"[red]\x1b[2J\x9b"

pytestmark = pytest.mark.usefixtures("plain_surroundings")


async def matches(console, name):
    path = Path(__file__).parents[1] / "screens" / f"{name}.txt"
    if os.environ.get("HYBRIDCTL_UPDATE_SCREENS"):
        await console.pilot.pause(1.5)
        path.write_text(console.text + "\n", "utf-8")
    await console.until(lambda: console.text + "\n" == path.read_text("utf-8"), timeout=30)


@pytest.mark.parametrize(
    ("look", "size", "locale"),
    [("small", (80, 24), "C.UTF-8"), ("ascii", (80, 24), "C"), ("large", (120, 36), "C.UTF-8")],
)
async def test_each_tab(look, size, locale, monkeypatch):
    monkeypatch.setenv("LC_ALL", locale)
    async with open_console(client=ScriptedRecorder(recording=True), size=size) as console:
        for key, tab in enumerate(("devices", "setup", "live", "run"), 1):
            await console.press(str(key))
            await matches(console, f"{tab}-{look}")
            assert console.text.isascii() == (look == "ascii")


async def test_live_keys_and_mouse_change_what_is_asked_for_and_shown():
    recorder = ScriptedRecorder()
    async with open_console(client=recorder) as console:
        await console.click("3 Live")
        await console.shows("auto ±40 µV", "Alpha power", "-3 s", "-60 s", "68 bpm", "MOVING")
        recorder.workload = Workload(0.72, None, 40)
        await console.shows("Workload", "72% likely high")
        recorder.workload = Workload(None, "motion", 40)
        await console.shows("? motion")
        await console.press("minus", "minus", "w", "h")
        await console.click("b Band")
        await console.shows("±100 µV", "Beta power", "-10 s", "-120 s", "±0.2 µM")
        await console.click("Beta power")
        await console.shows("delta", "gamma")
        assert "Spectrum, dB" not in console.text
        await console.until(lambda: "traces" not in recorder.topics["signals"].parts)
        await console.press("question_mark")
        await console.shows("The recording is always raw", "EEG scale")
        assert "3 Live" in console.text.split("\n")[0]  # a dialog moves nothing behind it
        await console.press("escape", "L")
        await console.until(lambda: recorder.commands(Watch)[-1].interval_s == 2.0)


async def test_setup_has_the_test_current_on_only_while_it_is_open():
    recorder = ScriptedRecorder()
    async with open_console(client=recorder) as console:
        await console.until(lambda: recorder.commands(SetTestCurrent) == [SetTestCurrent(True)])
        await console.press("right")
        await console.shows("S2-D1: bad", "Optode pairs", "Coupling 0.12")
        await console.press("t", "3")
        assert recorder.commands(TuneOptics) == [TuneOptics()]
        assert recorder.commands(SetTestCurrent)[-1] == SetTestCurrent(False)
        await console.press("2")
        await console.until(lambda: recorder.commands(SetTestCurrent)[-1] == SetTestCurrent(True))
    assert recorder.commands(SetTestCurrent)[-1] == SetTestCurrent(False)


async def test_during_a_recording_nothing_drastic_happens_on_one_key():
    recorder = ScriptedRecorder(recording=True)
    async with open_console(client=recorder) as console:
        await console.shows("● REC 1:35")
        await console.press("i", "enter", "1", "x", "enter", "4", "s", "escape", "q", "c")
        assert set(map(type, recorder.sent)) == LOOKING
        await console.press("p", "k", "a", "b", "s", "y", "2", "i", "y")
        sent = [type(command) for command in recorder.sent if type(command) not in LOOKING]
        assert sent == [Pause, Skip, Repeat, FlagBad, Abort, SetTestCurrent]


async def test_alarms_stand_on_every_tab_until_their_cause_is_gone():
    recorder = ScriptedRecorder(recording=True)
    async with open_console(client=recorder) as console:
        recorder.status.devices[1].state, recorder.status.devices[1].battery = "silent", "low"
        recorder.status.recording.writing = False
        for key in "12345":
            await console.press(key)
            await console.shows("NO DATA from device 2", "NOT WRITING: the file", "BATTERY")
            assert "0 samples lost" not in console.text
            assert "● REC" not in console.text
        recorder.status = ScriptedRecorder(recording=True).status
        await console.until(lambda: "● REC" in console.text and "NO DATA" not in console.text)
        recorder.tell(Exit("The disk is full."))
        await console.shows("STOPPED: The disk is full.")
        assert "● REC" not in console.text


async def test_markup_and_escape_codes_are_shown_as_text(tmp_path):
    (tmp_path / f"{HOSTILE}.h5").write_text("not a session")
    recorder = ScriptedRecorder(recording=True)
    recorder.status.devices[0].spec = recorder.status.recording.subject = HOSTILE
    recorder.status.recording.path = str(tmp_path / "next.h5")
    recorder.channels[0].verdict, recorder.channels[0].advice = "bad", f"advice {HOSTILE}"
    recorder.cue.text = f"cue {HOSTILE}"
    async with open_console(client=recorder, size=(120, 36)) as console:
        await console.shows("● REC")
        recorder.tell(EventAdded(99.0, 0.0, f"mark {HOSTILE}", "marker"))
        recorder.tell(Notice("warning", f"reply {HOSTILE}"))
        for key, before in (
            ("1", ["1"]),
            ("2", ["advice"]),
            ("4", ["Subject", "cue", "mark", "reply"]),
        ):
            await console.press(key)
            await console.shows(*(f"{word} {SPELLED}" for word in before))
        await console.press("5")
        await console.shows(f"{SPELLED}.h5", "cannot be read")
        assert console.text.replace("\n", "").isprintable()


async def test_no_size_and_no_number_of_channels_breaks_a_tab():
    recorder = ScriptedRecorder(recording=True)
    whole = recorder.channels
    many = [replace(each, name=f"{each.name}-{n}") for n in range(6) for each in whole]
    unplaced = [replace(each, position=None) for each in whole[:3]]
    async with open_console(client=recorder) as console:
        for key in "1234":
            await console.press(key)
            await console.shows("● REC")
            for channels in whole, many, unplaced, whole[8:], []:
                console.recorder.snapshot.quality.channels = channels
                for size in (1, 1), (9, 4), (40, 12), (100, 26), (300, 80):
                    canvas = Canvas(*size)
                    console.app.tab.paint(canvas)
                    for y in range(size[1]):
                        assert len(canvas.strip(y).text) == size[0]


def test_wide_and_accented_text_keeps_its_columns():
    canvas = Canvas(10, 2)
    assert canvas.text(0, 0, "被験e\u0301") == 5
    canvas.text(0, 1, "被験者被験者")
    assert [canvas.strip(y).text for y in (0, 1)] == ["被験e\u0301     ", "被験者被 …"]
