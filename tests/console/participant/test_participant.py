"""What the participant sees, hears and presses."""

import queue
import time
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from hybridctl import open_session
from hybridctl.console.participant import pictures, presenter, scenes, sound
from hybridctl.console.participant.headless import cue_line
from hybridctl.console.participant.presenter import Presenter, Scene
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.sessions.experiment.protocols import messages
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.userfiles import built_in
from hybridctl.sessions.ipc.commands import Drawn, RecordingRequest
from hybridctl.sessions.ipc.cues import ShownCue, Tone, recast
from hybridctl.sessions.ipc.messages import CueBegan, Upcoming
from support import ROOT
from support.screens import open_console


def cues_of(name):
    """One of each kind."""
    protocol = load_protocol(name)
    steps = {(item.name, s.label): s for item in expand(protocol, 1) for s in item.steps}
    return [messages.describe(s, protocol, messages.bell_counts(protocol)) for s in steps.values()]


def painted(cue, size=(80, 24), press=print):
    canvas = Canvas(*size)
    scenes.paint(canvas, Scene(cue), 0.0, press)
    return canvas


def lines(canvas):
    return [canvas.strip(y).text for y in range(canvas.height)]


@pytest.mark.parametrize("terminal", ["xterm-256color", "linux"])
def test_every_cue_fits_80_by_24_and_survives_any_size(terminal, monkeypatch):
    monkeypatch.setenv("TERM", terminal)
    for name in [*built_in("protocol"), str(ROOT / "examples" / "left-right.toml")]:
        for cue in cues_of(name):
            screen = "\n".join(lines(painted(cue)))
            assert all(line in screen for line in cue.text.split("\n"))
            assert "…" not in screen
            assert bool(screen.strip()) == (cue.picture != "blank")
            assert cue_line(cue).isprintable()
            for size in [(1, 1), (20, 5), (40, 12)]:
                assert len(lines(painted(cue, size))) == size[1]


@pytest.mark.parametrize("size", [(80, 24), (100, 30), (200, 55)])
def test_each_tile_is_named_and_a_click_on_its_name_presses_its_key(size):
    cue, pressed = next(cue for cue in cues_of("nback") if cue.tiles and cue.n), []
    canvas = painted(replace(cue, colour="none"), size, pressed.append)
    for colour in cue.tiles:
        name = f" {colour.upper()} "
        rows = [
            line.replace("LIGHT BLUE", "-" * 10) if colour == "blue" else line
            for line in lines(canvas)
        ]
        y = next(y for y, line in enumerate(rows) if name in line)
        canvas.click_at(rows[y].index(name) + 1, y)()
    assert pressed == list("12345678")


def test_text_in_another_script_or_with_escapes_is_shown_plainly():
    cue = ShownCue("greeting", "握手 \x1b[2J", picture=None)
    assert "握手 \\x1b[2J" in "".join(lines(painted(cue)))


def test_the_hand_rises_as_the_arm_bends():
    def top_row(flexion):
        pictures.draw_arm(canvas := Canvas(60, 20), flexion)
        return next(y for y, line in enumerate(lines(canvas)) if line.strip())

    assert top_row(0) > top_row(0.25) > top_row(0.6)


def test_a_tone_starts_on_the_sample_at_which_it_is_due(monkeypatch):
    clock, stream = SimpleNamespace(now=100.0), SimpleNamespace(samplerate=48_000, start=lambda: 0)
    monkeypatch.setattr(sound, "monotonic", lambda: clock.now)

    def open_stream(callback, **_):
        stream.fill = callback
        return stream

    speaker = sound.Speaker(SimpleNamespace(OutputStream=open_stream))
    playback, blocks = speaker.play([1000], 0.4, due=100.125), np.ones((60, 480, 1))
    for block in blocks:
        stream.fill(block, 480, SimpleNamespace(outputBufferDacTime=7.02, currentTime=7.0), None)
        clock.now += 0.01
    heard = blocks.ravel()
    first, last = np.flatnonzero(np.abs(heard) > 1e-9)[[0, -1]] / 48_000 + 100.02
    assert (first, last, playback.started) == pytest.approx((100.125, 100.525, 100.125), abs=1e-4)
    assert np.fft.rfftfreq(len(heard), 1 / 48_000)[np.abs(np.fft.rfft(heard)).argmax()] == 1000


class Stage:
    kind = "screen"

    def __init__(self):
        self.done = queue.Queue()

    def prepare(self, scene, at):
        return lambda: self.done.put((scene.cue.text, time.monotonic())) or True

    def ring(self):
        self.done.put(("bell", time.monotonic()))

    def ask_for_echo(self, cue):
        pass


def test_a_cue_sent_ahead_waits_for_its_time_and_one_called_off_never_shows(monkeypatch):
    monkeypatch.setattr(sound, "open_speaker", lambda: None)
    stage, sent = Stage(), queue.Queue()
    view = Presenter(sent.put, stage, ShownCue("idle", "idle"))
    assert stage.done.get(timeout=60)[0] == "idle"
    due = time.monotonic() + 0.2
    cue = Upcoming("go", "go", 120, tone=Tone((440,), 0.2, 2), cue=2, due=due, view=sent.get().name)
    view.receive(replace(cue, cue=1, text="called off", due=due + 30))
    view.receive(cue)
    done = [stage.done.get(timeout=60) for _ in range(3)]
    view.receive(recast(cue, CueBegan))
    report = next(each for each in iter(lambda: sent.get(timeout=60), 0) if isinstance(each, Drawn))
    view.close()
    assert [what for what, _ in done] == ["go", "bell", "bell"]
    assert due <= done[0][1] <= report.at <= done[1][1]
    assert (report.cue, report.sound, stage.done.empty()) == (2, "bell", True)


def test_a_brief_cue_is_drawn_though_the_next_is_announced_with_it(monkeypatch):
    monkeypatch.setattr(sound, "open_speaker", lambda: None)
    monkeypatch.setattr(presenter, "LATE_S", 60)
    stage = Stage()
    view = Presenter(lambda command: None, stage, ShownCue("idle", "idle"))
    stage.done.get(timeout=60)
    view.receive(CueBegan("brief", "brief", 60, cue=1, due=time.monotonic()))
    view.receive(Upcoming("next", "next", 60, cue=2, due=time.monotonic()))
    assert [stage.done.get(timeout=60)[0] for _ in range(2)] == ["brief", "next"]
    view.close()


async def test_the_nback_is_played_with_keys_and_mouse_and_rated(tmp_path):
    (tmp_path / "game.toml").write_text(
        """
        start = "ready"
        end = "demand"
        trial.round = { nback = 0, stimuli = 1, seconds = 4 }
        cue.ready = { self_paced = true, seconds = 600, text = "Ready?" }
        cue.demand = { rating = 5, seconds = 600, text = "How demanding was it?" }
        sequence = { trials = "round" }
        """
    )
    async with open_console("sim", montage="motor-left", participant=True) as console:
        await console.until(lambda: console.recorder.phase == "watching")
        await console.shows("Please wait")
        console.recorder.send(
            RecordingRequest(str(tmp_path / "s.h5"), protocol=str(tmp_path / "game.toml"))
        )
        await console.shows("Ready?")
        await console.press("ctrl+p")
        await console.shows("Paused")
        await console.press("ctrl+p")
        await console.shows("Ready?")
        await console.press("q", "space")  # a participant's stray key must not quit
        await console.shows("Score 0")
        await console.click("    OFF    ")
        await console.shows("Score 5")
        await console.shows("How demanding")
        await console.press("4")
        await console.shows("Thank you")
        await console.until((tmp_path / "s.h5").exists)
    with open_session(tmp_path / "s.h5") as session:
        (response,), (rating,) = session.log("responses"), session.log("ratings")
        assert (response["correct"], response["simulated"], rating["value"]) == (True, False, 4)
        assert 0 < response["reaction_s"] < 4
        (tiles,) = [row for row in session.log("cues") if row["label"] == "tiles"]
        assert tiles["drawn_delay_s"] > 0
