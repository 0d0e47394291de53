"""The test current around and during a recording."""

import numpy as np
import pytest

from hybridctl import InputError, open_session
from hybridctl.sessions.ipc.commands import RecordingRequest, SetTestCurrent
from hybridctl.sessions.storage.convert import convert
from support.bench import ELECTRODES, Bench, BenchModule

KOHM = [5, 20, 60, 330]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.h5"


def tone_times(session):
    """When the largest tone, 2 mV on the last electrode, shows in the stored samples."""
    eeg = session.streams["eeg0"]
    return eeg.time[np.abs(eeg.data[:, -1] - 4e-3) > 2e-4]


def assert_tone_is_marked(session):
    (mark,) = session.events
    times = tone_times(session)
    assert (mark.kind, mark.label) == ("system", "test current")
    assert times[0] - 1 < mark.onset <= times[0]
    assert times[-1] <= mark.end < times[-1] + 2


@pytest.mark.parametrize(("delay_s", "latency_s"), [(0.1, 0), (0.3, 0.5), (1.2, 0)])
def test_both_tests_are_logged_and_leave_no_trace_in_the_samples(path, delay_s, latency_s):
    module = BenchModule(KOHM, delay_s=delay_s, latency_s=latency_s)
    with Bench(module, output=str(path), duration=6) as bench:
        assert bench.reach("recording") < 3.3 + 2 * (delay_s + latency_s)
        module.kohm[0] = 8
        bench.reach("done")
    assert module.commands[-1] is False
    with open_session(path) as session:
        assert abs(len(session.streams["eeg0"]) - 3000) <= 1
        assert not len(tone_times(session))
        assert session.events == []
        before, after = session.log("impedance")
        assert (before["when"], after["when"]) == ("before", "after")
        assert before["kohm"] == pytest.approx(dict(zip(ELECTRODES, KOHM, strict=True)), rel=0.1)
        assert after["kohm"]["C3"] == pytest.approx(8, rel=0.1)
        verdicts = [row["verdict"] for row in session.log("quality")[-1]["channels"].values()]
        assert verdicts == ["good", "fair", "bad", "bad"]


def test_a_module_that_ignores_the_command_reads_unknown_and_loses_nothing(path):
    module = BenchModule(KOHM, obeys=())
    with Bench(module, output=str(path), duration=4.5) as bench:
        assert bench.reach("recording") < 3
        seen = {(row["verdict"], row["impedance_kohm"]) for row in bench.channels().values()}
        assert seen == {("unknown", None)}
        assert bench.snapshot("quality")["test_current"] == "unavailable"
        assert bench.reach("done") < 2.5
    assert module.commands.count(True) == 1
    with open_session(path) as session:
        assert session.streams["eeg0"].time[0] == 0
        assert session.duration == pytest.approx(4.5, abs=0.15)
        assert (session.events, session.log("impedance")) == ([], [])


def test_a_current_that_will_not_stop_raises_an_alarm_and_is_marked(path):
    with Bench(BenchModule(KOHM, obeys=(True,)), output=str(path), duration=3) as bench:
        assert bench.reach("recording") < 10
        bench.reach("done")
    assert any("may still be on" in notice for notice in bench.notices)
    with open_session(path) as session:
        (mark,) = session.events
        assert mark.onset == 0
        assert mark.end >= session.duration - 0.01


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("after_s", [1.2, 2.9])
def test_a_run_that_ends_during_the_first_test_keeps_its_samples_and_marks_them(
    path, killed, after_s
):
    module = BenchModule(KOHM)
    with Bench(module, output=str(path)) as bench:
        bench.run(after_s)
        if killed:  # all that is left is the journal, as it is now
            recording, bench.recorder.recording = bench.recorder.recording, None
            convert(recording.close())
        else:
            bench.recorder.quit("stopped")
            assert bench.reach("done") < 0.5
    assert module.commands[-1] is False
    with open_session(path) as session:
        assert session.duration > after_s - 0.1
        assert_tone_is_marked(session)


def test_a_current_asked_for_during_a_recording_is_marked(path):
    with Bench(BenchModule(KOHM), output=str(path), duration=12) as bench:
        with pytest.raises(InputError, match="measuring impedance itself"):
            bench.command(SetTestCurrent(on=True))
        bench.reach("recording")
        bench.run(2)
        bench.command(SetTestCurrent(on=True))
        bench.run(4)
        bench.command(SetTestCurrent(on=False))
        bench.reach("done")
    with open_session(path) as session:
        assert_tone_is_marked(session)
        assert [row["when"] for row in session.log("impedance")] == ["before", "during", "after"]


def test_recordings_started_from_set_up_switch_the_current_off(path):
    with Bench(BenchModule(KOHM)) as bench:
        bench.command(SetTestCurrent(on=True))
        bench.run(5)
        for name in ("s.h5", "second.h5"):
            bench.recorder.start_recording(RecordingRequest(str(path.with_name(name)), duration=2))
            bench.reach("watching")
            with open_session(path.with_name(name)) as session:
                assert session.duration == pytest.approx(2, abs=0.01)
                assert not len(tone_times(session))
                assert len(session.log("impedance")) == 2


def test_a_silent_module_is_not_waited_for_at_the_end(path):
    module = BenchModule(KOHM)
    with Bench(module, output=str(path), duration=5) as bench:
        bench.reach("recording")
        bench.run(2)
        module.silent = True
        bench.run(2.5)
        assert {row["problem"] for row in bench.channels().values()} == {"no data"}
        assert bench.reach("done") < 1


def test_a_replay_begins_at_once_and_has_no_current(data, path):
    source = next(data.glob("motor-eeg/**/S001R01.edf"))
    with Bench(f"replay:{source}", output=str(path), duration=1) as bench:
        assert bench.recorder.phase == "recording"
        with pytest.raises(InputError, match="no test current"):
            bench.command(SetTestCurrent(on=True))
        assert bench.reach("done") < 1.5
