"""The games, played by a real recording, by the simulated person and with keys."""

import math
import shlex

import pytest

from hybridctl import open_session
from hybridctl.console.headless.game import follow_game
from hybridctl.console.viewer.calibration import QUICK_CALIBRATION
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import load_model, save_model
from hybridctl.sessions.analysis.decoding.playback import play, stream_infos
from hybridctl.sessions.analysis.decoding.switch import CuedSwitch, Trial
from hybridctl.sessions.analysis.decoding.training import train
from hybridctl.sessions.experiment.games.catalogue import GAMES
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.ipc.activities import GameOptions
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.storage.writer import write_session
from support.screens import open_console


@pytest.fixture(scope="module")
def real_model(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    for run in ("03", "07"):
        write_session(folder / f"{run}.h5", read_recording(data / f"motor-eeg/S001R{run}.edf"))
    channels = ["C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4"]
    model, _ = train(
        sorted(folder.glob("*.h5")), TrainingOptions("default", ["T1", "T2"], ["T0"], channels)
    )
    save_model(model, folder / "model.json")
    return folder / "model.json"


@pytest.fixture(scope="module")
def simulated(made_once):
    """A folder with the simulated person's model, and ten minutes of their rest."""
    record = "record -d sim --montage motor-left --seed 1 --speed 1000"
    return made_once(
        "games",
        f"{record} -o calibration.h5 --protocol {shlex.quote(str(QUICK_CALIBRATION))}",
        f"{record} -o rest.h5 --duration 600",
        "train calibration.h5 -o model.json",
    )


@pytest.mark.parametrize("game", GAMES)
def test_a_real_recording_plays_to_its_end(hybridctl, data, real_model, game):
    replay = f"replay:{data / 'motor-eeg/S001R11.edf'}"
    result = hybridctl.json(f"play {game} --speed 1000 -d", replay, "--model", real_model)
    assert result["chances"] >= min(14, GAMES[game].pace.rounds - 1)
    assert result["hits"] >= 0.4 * result["chances"]
    with open_session(result["session"]) as session:
        assert session.log("games")[0]["score"] == result["score"] > 0
        assert len(session.log("decisions")) >= result["chances"]
        assert session.metadata["switch"]["follow_drift"] is False


@pytest.mark.parametrize("game", GAMES)
def test_ten_minutes_of_rest_score_far_below_play(simulated, tmp_path, game):
    def score(device, minutes):
        request = RecordingRequest(str(tmp_path), duration=60 * minutes)
        options = [GameOptions(game, str(simulated / "model.json"))]
        with launch(Plan([device], "motor-left", 1, 1000, request, options)) as client:
            result, _ = follow_game(client)
        assert result.chances > 3 * minutes
        return result.score

    assert score(f"replay:{simulated / 'rest.h5'}", 10) < score("sim", 10 / 3)


@pytest.mark.parametrize("follow_drift", [True, False])
def test_earlier_movements_raise_the_bar_only_if_drift_is_followed(simulated, follow_drift):
    model = load_model(simulated / "model.json")
    with open_session(simulated / "calibration.h5") as session:
        inputs = Inputs({"eeg": model.channels["eeg"]}, stream_infos(session))
        list(play(session, inputs))
        moves = [Trial.of(trial) for trial in session.trials if trial.label == "move"]

    def last_probability(trials):
        switch = CuedSwitch(model, inputs, follow_drift)
        for trial in trials:
            switch.add(trial)
        return switch.advance(math.inf)[-1].verdict.probability

    assert (last_probability(moves) == last_probability(moves[-1:])) != follow_drift


def test_a_model_for_other_channels_is_refused_before_recording(hybridctl, real_model, tmp_path):
    message = hybridctl.refuses("play circles -d sim --montage alpha --model", real_model)
    assert "C3" in message
    assert not list(tmp_path.iterdir())
    assert "Did you mean 'runner'" in hybridctl.refuses("play runer --keys")


async def test_the_guided_path_needs_no_typing():
    async with open_console("sim", montage="motor-left", speed=10, tab="Play") as console:
        await console.shows("Press c")
        await console.press("c", "enter")
        await console.shows("Better than chance", "simulated")
        await console.press("down", "down", "enter")
        await console.shows("Runner", "Round 2 of 20")
        await console.press("escape")
        await console.shows("points", "Best streak")
        await console.press("escape")
        await console.shows("Your brain switch", "best")


async def test_key_mode_needs_no_cap(monkeypatch):
    monkeypatch.setattr("hybridctl.sessions.experiment.games.match.LEAD_IN_S", 0.5)
    async with open_console(tab="Play") as console:
        await console.shows("Connect a cap first")
        await console.press("k")
        await console.shows("PRESS SPACE")
        await console.press("space")
        await console.shows("Score 5")
        await console.press("escape")
        await console.shows("5 points", "key mode")
