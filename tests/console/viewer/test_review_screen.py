"""Review and Response, by real key presses."""

import numpy as np
import pytest

from hybridctl import Event, open_session
from hybridctl.sessions.analysis.quality.bad_channels import bad_channels
from hybridctl.sessions.ipc.commands import RecordingRequest, Stop
from support.formats import accel, eeg, light, session
from support.screens import open_console
from support.scripted_recorder import ScriptedRecorder

ELECTRODES = [f"E{n}" for n in range(1, 21)]
EVENTS = [
    Event(5.0, 4.0, "move", "trial"),
    Event(70.0, 4.0, "rest", "trial"),
    Event(100.0, 0.0, "[red]\x1b[2Jdoor"),
]

pytestmark = pytest.mark.usefixtures("plain_surroundings")


@pytest.fixture
def path(tmp_path):
    def noise(time):
        return np.random.default_rng(0).normal(0, 10e-6, (len(time), len(ELECTRODES)))

    streams = [eeg(noise, ELECTRODES, 100.0, seconds=130), light(seconds=130), accel(seconds=130)]
    verdicts = {"E2": {"verdict": "bad", "problem": "flat", "code": "flat"}}
    logs = {"quality": [{"time": 5.0, "channels": verdicts}]}
    return session(tmp_path / "it's.h5", streams, EVENTS, logs=logs)


async def test_a_session_is_scrolled_zoomed_and_marked(path):
    async with open_console(tab="Sessions") as console:
        await console.shows("it's.h5", "o Open")
        for keys, texts in [
            ("o", ["10 s shown · cursor 0:00.00", "▼move", "EEG 1–4 of 20", "✗E2", "S1-D1"]),
            ("right right", ["cursor 0:04.00", "┴0:12"]),
            ("n n", ["On the trial “rest” at 1:10.00, 4 s (trial 2)"]),
            ("b", ["Marked the trial “rest” at 1:10.00 bad.", "✗rest"]),
            ("i i i i", ["1 s shown", "┴1:10.2"]),
            ("w", ["2:10 shown", "▼move", "┴1:30"]),
            ("w g 9 0 enter", ["1 s shown · cursor 1:30.00"]),
            ("m h i enter", ["Added the marker “hi” at 1:30.00."]),
            ("n", [r"▼[red]\x1b[2Jdoor"]),
            ("c r x enter", ["to the marker “x” at 1:40.00"]),
            ("c d", ["Removed the marker “x”"]),
            ("u", ["Undo: Added the marker “x”"]),
            ("down x", ["Marked E2 good."]),
            ("pagedown x", ["Marked E6 bad.", "✗E6", "EEG 5–8 of 20"]),
            ("s x", ["Marked S1-D1 bad."]),
            ("s x", ["axes cannot be marked", "Aux"]),
            ("escape", ["o Open"]),
        ]:
            await console.press(*keys.split())
            await console.shows(*texts)
    with open_session(path) as stored:
        assert list(bad_channels(stored)) == ["E6", "S1-D1"]
        assert [(event.label, event.flags) for event in stored.events] == [
            ("move", ()), ("rest", ("bad",)), ("hi", ()), ("x", ()),
        ]  # fmt: skip


async def test_any_size_and_a_file_that_cannot_be_read_or_edited(path):
    async with open_console(tab="Sessions", review=path, size=(160, 45)) as console:
        await console.shows("EEG 1–8 of 20")
        for size in [(30, 8), (12, 5), (60, 16), (80, 24)]:
            await console.pilot.resize_terminal(*size)
            await console.press("s", "end", "o")
        path.chmod(0o444)
        await console.press("m", "x", "enter")
        await console.shows("read-only")
        (broken := path.with_name("broken.h5")).write_bytes(path.read_bytes()[:3000])
        await console.app.action_review(str(broken))
        await console.shows("damaged", "recover", "Esc Back")


async def test_the_view_pauses_and_marks_while_the_recording_goes_on(tmp_path):
    async with open_console("sim", montage="motor-left", speed=20, tab="Live") as console:
        await console.until(lambda: console.recorder.phase == "watching")
        console.recorder.send(RecordingRequest(str(tmp_path / "s.h5"), protocol="motor"))
        await console.shows("● REC")
        await console.press("x", "enter")
        await console.shows("Marked C3 bad.", "✗C3")
        await console.until(lambda: console.recorder.status.recording.elapsed_s > 60)
        await console.press("p")
        await console.shows("PAUSED", "✗C3", "● REC")
        await console.press("home", "n", "b")
        await console.shows("Marked the trial")
        paused_at = console.app.tab.position.last
        await console.until(lambda: console.recorder.status.recording.elapsed_s > paused_at + 20)
        await console.press("end")
        await console.until(lambda: console.app.tab.position.cursor > paused_at + 10)

        await console.press("7")
        await console.shows("Overall", "move - rest, n =", "mu, motor", "until")
        await console.press("right")
        await console.shows("HbO +", "HbR ", "µM")
        console.recorder.send(Stop())
        await console.shows("as saved")
        for size in [(160, 45), (40, 12), (22, 6), (12, 4)]:
            await console.pilot.resize_terminal(*size)
            await console.press("down")
    with open_session(tmp_path / "s.h5") as stored:
        assert bad_channels(stored)["C3"] == "marked bad"
        assert stored.trials[0].flags == ("bad",)


async def test_a_recorder_of_the_released_version_offers_neither():
    async with open_console(client=ScriptedRecorder(), tab="Response") as console:
        await console.shows("This recorder keeps no averages.")
        await console.press("p")
        assert "Pause" not in console.text
