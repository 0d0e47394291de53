"""Games and the monitor on the built-in model, and the balloon with no model at all."""

import json

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import built_in_model
from hybridctl.sessions.ipc.activities import FeedbackOptions, GameOptions
from hybridctl.sessions.ipc.messages import Decision, EventAdded, GameOver
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from support.bench import Bench
from support.decoding import Recorded, Stream, probabilities
from support.screens import open_console


def played(folder, options, seconds, device="sim", montage="motor-left"):
    output = folder / "game.h5"
    with Bench(device, options, montage=montage, output=str(output), duration=seconds) as bench:
        bench.recorder.activities.disable(Quality)
        bench.run_until(output.exists, seconds + 60)
    kinds = GameOver, Decision, EventAdded
    return [[each for each in bench.messages if isinstance(each, kind)] for kind in kinds]


@pytest.mark.parametrize(("game", "seconds", "hits"), [("circles", 100, 3), ("runner", 45, 0)])
def test_a_game_is_under_way_within_a_minute(tmp_path, game, seconds, hits):
    [result], _, events = played(tmp_path, GameOptions(game, "motor"), seconds)
    assert 30 < next(event.onset for event in events if event.kind == "trial") < 45
    assert result.chances > 0
    assert result.hits >= hits


def test_monitor_rests_before_the_first_cue_and_decides_as_evaluate_does(hybridctl, tmp_path):
    done = hybridctl.ok(
        "monitor --model motor -d sim --seed 1 --montage motor-left --protocol awareness "
        "--speed 200 --duration 80 -o m.h5"
    )
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    decisions = [line for line in lines if line["type"] == "decision"]
    assert {line["held"] for line in decisions if line["time"] < 29} == {"warming up"}
    assert "no signal" not in done.stdout
    assert "another amplifier" in done.stderr
    offline = evaluate_model([tmp_path / "m.h5"], built_in_model())
    cued = [line["probability"] for line in decisions if line["mode"] == "cued"]
    assert len(cued) >= 3
    assert cued == pytest.approx(probabilities(offline)[: len(cued)], abs=0.02)
    assert not any("before 30 s of rest" in text for text in offline["warnings"])


@pytest.mark.parametrize(("down", "high"), [(False, 1), (True, 2)])
def test_the_balloon_follows_its_band_at_its_electrodes_alone(tmp_path, down, high):
    """Alpha at O1 doubles from 40 s and halves from 50 s. Beta, and alpha at Fz, go against it."""
    time = np.arange(60 * 128) / 128
    size = np.select([time < 40, time < 50], [1, 2], 0.5)
    alpha, beta = (1e-5 * np.sin(2 * np.pi * hz * time) for hz in (10, 20))
    values = np.column_stack([size * alpha + beta / size, alpha / size**2])
    values += np.random.default_rng(0).normal(0, 5e-6, values.shape)
    path = Recorded((Stream("eeg", ("O1", "Fz"), 128.0, time, values),), ()).write(
        tmp_path / "r.h5"
    )
    options = GameOptions("lift", "", feedback=FeedbackOptions("alpha", ("o1",), down))
    _, decisions, _ = played(tmp_path, options, 59, f"replay:{path}", None)
    heights = [
        np.mean([each.probability for each in decisions if start < each.time < start + 7])
        for start in (32, 42, 52)
    ]
    assert heights[0] < 0.4
    assert heights[high] > 0.95
    assert heights[3 - high] < 0.05
    assert {each.held for each in decisions} == {"warming up", None}


def test_the_balloon_follows_hbo(tmp_path):
    options = GameOptions("lift", "", feedback=FeedbackOptions("HbO"))
    [result], _, _ = played(tmp_path, options, 80)
    assert result.hits >= 2
    with open_session(tmp_path / "game.h5") as session:
        assert len(session.metadata["feedback"]["channels"]) == 4


@pytest.mark.parametrize(
    ("game", "feedback", "message"),
    [
        ("runner", FeedbackOptions("alpha"), "Only lift"),
        ("lift", FeedbackOptions("alpha", ("C33",)), "Did you mean 'C3'"),
        ("lift", FeedbackOptions("hbo", ("C3",)), "only pairs"),
        ("lift", FeedbackOptions("beta", ("C3", "S1-D1")), "only electrodes"),
    ],
)
def test_feedback_that_cannot_be_given_is_refused(game, feedback, message):
    with Bench("sim", montage="motor-left") as bench:
        bench.reach("watching")
        with pytest.raises(InputError, match=message):
            bench.recorder.enable(GameOptions(game, "", feedback=feedback))


async def test_the_play_tab_needs_no_calibration():
    async with open_console("sim", montage="motor-left", speed=15, tab="Play") as console:
        await console.shows("press Enter to play now", "another amplifier")
        await console.press("enter")
        await console.shows("Relax and keep still")
        await console.shows("Round 1 of 20")
        await console.press("escape")
        await console.shows("Best streak")
        await console.press("escape")
        await console.shows("Feedback")
        await console.press("f", "2", *"c3", "enter")
        await console.shows("lower your power at 8–13 Hz")
