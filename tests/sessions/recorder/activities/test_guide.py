"""A guided calibration in the recorder, and the repeating of spoiled trials."""

from collections import Counter
from pathlib import Path

import pytest

from hybridctl import open_session
from hybridctl.console.viewer.calibration import IMAGINED_CALIBRATION, QUICK_CALIBRATION
from hybridctl.devices.emulator.person import Sensors
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.calibration import CalibrationState
from hybridctl.sessions.analysis.decoding.training import train
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.ipc.commands import FlagBad, Repeat
from hybridctl.sessions.ipc.messages import CueBegan
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from support import protocol_host
from support.bench import Bench

TRIALS = """
trial.a.seconds = 1
trial.b.seconds = 1
sequence = [{ trials = ["a", "b"], repeat = 4 }]
"""


def written(folder, text):
    (folder / "protocol.toml").write_text(text)
    return str(folder / "protocol.toml")


def calibrated(folder, protocol, montage="motor-left"):
    with Bench("sim", montage=montage, output=str(folder / "c.h5"), protocol=protocol) as bench:
        bench.recorder.activities.disable(Quality)
        bench.run_until(lambda: (folder / "c.h5").exists(), 600)
    with open_session(folder / "c.h5") as session:
        return bench, session.log("calibration")[0], session.trials


def quick(old, new):
    text = Path(QUICK_CALIBRATION).read_text().replace("[3, 4]", "2.5").replace("= 13", "= 6")
    assert old in text
    return text.replace(old, new)


def test_it_stops_when_it_is_enough_and_the_model_keeps_its_verdict(tmp_path):
    bench, outcome, trials = calibrated(tmp_path, QUICK_CALIBRATION)
    assert (outcome["verdict"], outcome["checked"]) == ("success", 12)
    assert outcome["trials"] == len([trial for trial in trials if not trial.flags]) < 52
    remarks = {m.remark for m in bench.messages if isinstance(m, CueBegan)}
    assert len([text for text in remarks if "right so far" in text]) >= 4
    model, figures = train([tmp_path / "c.h5"])
    assert model.guided.accuracy == outcome["accuracy"]
    assert any("can flatter" in text for text in figures["warnings"])


def test_a_weak_check_is_not_offered_as_the_proof():
    def told(accuracy):
        counts = {"trials": 36, "spoiled": 0, "so_far": 0.8, "checking": True, "checked": 12}
        return CalibrationState(verdict="success", accuracy=accuracy, fault="", **counts).conclusion

    assert told(10 / 12) == "Better than chance: 83% right on 12 fresh trials."
    assert "while it learned, but only 50% right" in told(0.5)


def test_a_person_who_does_nothing_is_told_what_to_try(tmp_path):
    bench, outcome, _ = calibrated(tmp_path, written(tmp_path, quick(', action = "move"', "")))
    assert outcome["verdict"] == "chance"
    assert any("No better than chance" in text and "C3" in text for text in bench.notices)
    assert not train([tmp_path / "c.h5"])[0].better_than_chance


def test_it_gives_up_on_trial_after_trial_that_is_spoiled(tmp_path, monkeypatch):
    monkeypatch.setattr("hybridctl.processing.decoders.guards._MOVING_G", 0.0)
    _, outcome, trials = calibrated(tmp_path, QUICK_CALIBRATION)
    assert (outcome["verdict"], outcome["fault"]) == ("spoiled", "head motion")
    assert [trial.flags for trial in trials[:7]] == [("artefact", "repeated")] * 7


def test_a_dead_electrode_is_left_out_and_spoils_nothing(tmp_path, monkeypatch):
    potentials = Sensors.potentials
    monkeypatch.setattr(Sensors, "potentials", lambda *a, **k: potentials(*a, **k) * [1, 1, 0, 1])
    protocol = written(tmp_path, quick("= 6", "= 1"))
    bench, outcome, _ = calibrated(tmp_path, protocol)
    assert "Left out as flat: C5." in bench.notices
    assert (outcome["verdict"], outcome["trials"], outcome["spoiled"]) == ("unfinished", 4, 0)


def test_only_a_protocol_with_both_classes_can_be_guided(tmp_path):
    assert load_protocol(IMAGINED_CALIBRATION).scored_s == 4
    with pytest.raises(InputError, match="both 'active' and 'rest'"):
        load_protocol(written(tmp_path, f"until_enough = true\n{TRIALS}"))


@pytest.mark.parametrize("asks", [True, False])
@pytest.mark.parametrize("flag", ["gap", "missed cue", "bad"])
def test_a_trial_that_is_spoiled_even_later_is_repeated_if_the_protocol_asks(tmp_path, asks, flag):
    bench = protocol_host.Bench(written(tmp_path, f"repeat_spoiled = {asks}".lower() + TRIALS))
    bench.run(2.5).runner.run.trial_log.flag_between(0.2, 0.4, flag)
    good = Counter(trial.label for trial in bench.run().trials if not trial.flags)
    assert good == {"a": 3 + asks, "b": 4}


def test_a_trial_that_the_operator_repeats_is_repeated_once(tmp_path):
    bench = protocol_host.Bench(written(tmp_path, f"repeat_spoiled = true{TRIALS}")).run(0.5)
    bench.command(FlagBad())
    bench.command(Repeat())
    assert len(bench.run().trials) == 9


def test_a_run_ends_though_every_trial_is_spoiled(tmp_path):
    bench = protocol_host.Bench(written(tmp_path, f"repeat_spoiled = true{TRIALS}"))
    bench.run(each_cue=lambda _: bench.command(FlagBad()))
    assert (bench.ended, len(bench.trials)) == ("completed", 12)
    assert "no more are repeated" in bench.notices[-1]
