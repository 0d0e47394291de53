"""No activity can harm the recording, or another activity."""

from unittest.mock import patch

import pytest

from hybridctl import open_session
from hybridctl.processing.decoders import guards
from hybridctl.sessions.ipc.activities import AlarmOptions, SignalsOptions, SwitchOptions
from hybridctl.sessions.ipc.commands import SetLiveCleaning
from hybridctl.sessions.ipc.messages import Alarm, Decision, ProtocolEnded
from hybridctl.sessions.recorder.activities.protocol.activity import ProtocolRunner
from support import ROOT
from support.bench import Bench

MODEL = str(ROOT / "tests/compatibility/format-1/model.json")


@pytest.mark.parametrize("protocol", [None, "motor"])
def test_samples_are_still_stored_after_the_protocol_fails(tmp_path, protocol):
    asked = {"output": str(tmp_path / "s.h5"), "protocol": protocol, "duration": 12}
    with Bench("sim", montage="motor-left", **asked) as bench:
        bench.reach("recording")
        bench.run(2)
        with patch.object(ProtocolRunner, "tick", side_effect=ZeroDivisionError):
            bench.run(1)
        assert "still being stored" in bench.notices[-1]
        assert any(isinstance(each, ProtocolEnded) for each in bench.messages) == bool(protocol)
        bench.messages.clear()
        bench.reach("done")
    with open_session(tmp_path / "s.h5") as session:
        assert session.duration == pytest.approx(12, abs=0.2)
        assert [row["in"] for row in session.log("faults")] == ["protocol"]


def watch_blood(cleaning=False, device="sim"):
    """What a switch on fNIRS and the awareness alarm say."""
    wanted = SignalsOptions(), SwitchOptions(MODEL, "nirs"), AlarmOptions()
    with Bench(device, *wanted, montage="motor-left") as bench:
        bench.command(SetLiveCleaning(cleaning))
        bench.run(25)
    return [each for each in bench.messages if isinstance(each, Decision | Alarm)]


def test_cleaning_what_is_shown_changes_no_decision():
    def probabilities(told):
        return [each.probability for each in told if isinstance(each, Decision)]

    with patch("hybridctl.processing.cleaning.live.LiveCleaner.clean") as clean:
        clean.side_effect = lambda time, values: (time, 0 * values)  # so that any leak would show
        untouched = probabilities(watch_blood())
        assert len(set(untouched)) > 20
        assert probabilities(watch_blood(cleaning=True)) == untouched


def test_rewording_a_hold_changes_no_alarm(monkeypatch):
    def alarms():
        told = watch_blood(device="sim:silence=17+4")
        return [(type(each), each.time) for each in told if isinstance(each, Alarm)]

    before = alarms()
    monkeypatch.setattr(guards.Hold, "__str__", lambda _: "muscle burst (noisy)")
    assert alarms() == before != []
