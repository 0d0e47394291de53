"""Simulated modules with faults, from their bytes to the session file."""

import time
from datetime import datetime, timedelta

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.montage import Montage
from hybridctl.devices.emulator.link import EmulatorLink
from hybridctl.devices.emulator.module import EmulatedModule
from hybridctl.sessions.recorder import recording
from hybridctl.sessions.storage.grid import on_grid
from support.simulated_run import record


def montage_of(*modules):
    return Montage.model_validate({"module": modules})


def pulse_onsets(times, volts):
    high = volts - np.median(volts) > 1e-3
    return times[1:][high[1:] & ~high[:-1]]


def eeg_pulses(session):
    streams = (stream for stream in session.streams.values() if stream.kind == "eeg")
    return np.array([pulse_onsets(stream.time, stream.data[:, 0]) for stream in streams])


def outages(session):
    return [(e.label, e.onset, e.end) for e in session.events if e.kind == "system"]


def test_four_clocks_agree_on_a_pulse_and_its_marker_an_hour_later(tmp_path):
    """The modules are out of reach for the middle of the hour, which keeps this quick."""
    faults = (
        "clock=0.005@1,clock=-0.005@2,clock=0.002@3,burst=0.5@1,burst=0.11@2,jitter=0.003,"
        "silence=20+2.5@2,stall=15+3@4,hangup=50+3500,pulse=40,pulse=3600,trigger=3600@1"
    )
    montage = montage_of(*({"eeg": [name]} for name in ("C3", "C4", "F3", "F4")))
    path, _ = record(tmp_path, faults, 3640, montage, step=1.0, events=[Event(3600, 0, "pulse")])
    with open_session(path) as session:
        pulses = eeg_pulses(session)
        assert np.ptp(pulses, axis=0).max() <= 0.004
        marker, trigger = (event.onset for event in session.events if event.kind != "system")
        np.testing.assert_allclose([*pulses[:, 1], trigger], marker, atol=0.004)
        exported = on_grid(session, "eeg", 3595, 3605)
        for volts in exported.values.T:
            assert pulse_onsets(exported.time, volts) == pytest.approx([marker], abs=0.005)
        for name, error in [("eeg0", 0.005), ("eeg1", -0.005)]:
            segment = session.metadata["clocks"][name]["segments"][-1]
            assert segment["rate_hz"] == pytest.approx(500 * (1 + error), rel=1e-4)
            assert 0 < segment["uncertainty_s"] < 0.01


def test_received_and_lost_add_up_to_sent_live_and_in_the_file(tmp_path):
    faults = "loss=0.01,junk=0.002,burst=0.5,clock=0.004@1,silence=8+1.024@1,silence=12+4.1"
    path, live = record(tmp_path, faults, 30)
    with open_session(path) as session:
        for stream in session.streams.values():
            true_rate = session.metadata["clocks"][stream.name]["segments"][0]["rate_hz"]
            sent = round((stream.time[-1] - stream.time[0]) * true_rate) + 1
            assert len(stream) + stream.gaps[:, 1].sum() == sent
            assert not stream.gaps_estimated.any()
        eeg = session.streams["eeg0"]
        assert len(eeg) + eeg.gaps[:, 1].sum() == pytest.approx(30 * 502, abs=260)
        assert live[0]["streams"][0]["lost"] == pytest.approx(eeg.gaps[:, 1].sum(), abs=12)


def test_an_outage_is_marked_flags_its_trial_and_spares_the_other_module(tmp_path):
    trials = [Event(onset, 3, "move", "trial") for onset in (1, 5, 14)]
    path, _ = record(tmp_path, "hangup=6+3@2", 18, events=trials)
    with open_session(path) as session:
        [(label, start, end)] = outages(session)
        assert (label, start) == ("no data from device 2", pytest.approx(6, abs=0.01))
        assert 9 <= end < 13.5
        assert [trial.flags for trial in session.trials] == [(), ("gap",), ()]
        assert len(session.streams["eeg0"].gaps) == 0
        assert session.streams["eeg1"].gaps_estimated.any()


def test_a_reconnection_is_one_outage_and_a_test_leaves_no_events_behind(tmp_path):
    class Paced(EmulatorLink):
        command_gap_s = 0.1

    def trim(now, journal):
        if now == 0:
            journal.keep_from(5)
            journal.keep_until(20)

    faults = "hangup=4+1,trigger=1,trigger=13,trigger=18"  # counted from the start, at 3 s
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hybridctl.devices.emulator.cap.EmulatorLink", Paced)
        path, _ = record(tmp_path, faults, 24, "motor-left", step=0.125, each_tick=trim)
    with open_session(path) as session:
        assert [event.kind for event in session.events] == ["system", "trigger"]
        for name in ("eeg0", "nirs0", "accel0"):
            assert session.streams[name].gaps_estimated[-1]
            assert not session.streams[name].gaps_estimated[:-1].any()


def test_a_reset_module_is_set_up_again_and_its_gap_is_an_estimate(tmp_path):
    path, _ = record(tmp_path, "reset=7,pulse=3,pulse=20", 22, "motor-left")
    with open_session(path) as session:
        for stream in session.streams.values():
            assert (np.diff(stream.time) > 0).all()
            assert stream.gaps_estimated.tolist() == [True]
        np.testing.assert_allclose(eeg_pulses(session), [[3, 20]], atol=0.003)
        volts = session.streams["eeg0"].data[:, 0]
        assert np.median(volts[-2000:]) == pytest.approx(np.median(volts[:2000]), abs=1e-4)


def test_losses_at_either_end_are_marked(tmp_path):
    trial = Event(7, 2, "move", "trial")
    path, _ = record(tmp_path, "silence=0.001+2@2,hangup=6+99@1", 10, events=[trial])
    with open_session(path) as session:
        first, last = outages(session)
        assert first == ("no data from device 2", 0, pytest.approx(2, abs=0.01))
        assert last == ("no data from device 1", pytest.approx(6, abs=0.01), pytest.approx(10))
        assert session.trials[0].flags == ("gap",)
        assert "nothing for the last 4.0 s" in str(session.log("devices"))


def test_a_fixed_offset_removes_a_known_delay_and_nothing_late_is_lost(tmp_path):
    montage = montage_of({"eeg": ["C3"]}, {"eeg": ["C4"], "offset_ms": 3000}, {"eeg": ["Cz"]})
    path, _ = record(tmp_path, "delay=3@2,delay=0.1@3,pulse=8", 10, montage)
    with open_session(path) as session:
        np.testing.assert_allclose(eeg_pulses(session)[:, 0], [8, 8, 8.1], atol=0.003)
        assert session.metadata["clocks"]["eeg1"]["offset_s"] == 3
        assert len(session.streams["eeg1"]) == len(session.streams["eeg0"]) == 5000


@pytest.mark.parametrize("faults", ["", "clock=0.0037,burst=0.07", "clock=-0.0091,delay=0.3"])
def test_the_first_sample_is_kept_at_zero(tmp_path, faults):
    path, _ = record(tmp_path, faults, 7, "motor-left")
    with open_session(path) as session:
        for name in ("eeg0", "nirs0", "accel0"):
            [segment] = session.metadata["clocks"][name]["segments"]
            assert segment["first_index"] == 0
        assert (
            len(session.streams["eeg0"])
            == session.metadata["clocks"]["eeg0"]["segments"][0]["last_index"] + 1
        )
        assert min(stream.time[0] for stream in session.streams.values()) == 0


def test_a_jump_of_the_wall_clock_does_not_touch_the_timeline(tmp_path, monkeypatch):
    class AnHourAgo(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(hours=1)

    def jump(now, _, true_time=time.time):
        if now == 3:
            monkeypatch.setattr(time, "time", lambda: true_time() - 3600)
            monkeypatch.setattr(recording, "datetime", AnHourAgo)

    path, _ = record(tmp_path, "", 6, "motor-left", each_tick=jump)
    with open_session(path) as session:
        np.testing.assert_allclose(np.diff(session.streams["eeg0"].time), 0.002, atol=1e-6)


@pytest.mark.parametrize(
    ("montage", "expected"),
    [
        ("awareness", {"eeg0": (5, 250), "eeg1": (4, 250)}),
        ("alpha", {"eeg0": (4, 500), "nirs0": (8, 50 / 3)}),
        (
            "workload",
            {"eeg0": (6, 250), "nirs0": (10, 25 / 3), "eeg1": (5, 250), "nirs1": (8, 25 / 3)},
        ),
    ],
)
def test_each_montage_records_its_channels_at_their_rates(tmp_path, montage, expected):
    path, _ = record(tmp_path, "", 6, montage)
    with open_session(path) as session:
        streams = {name: s for name, s in session.streams.items() if s.kind != "accel"}
        assert set(streams) == set(expected)
        for name, (channels, rate) in expected.items():
            assert streams[name].data.shape[1] == channels
            assert streams[name].rate == pytest.approx(rate)
            np.testing.assert_allclose(np.diff(streams[name].time), 1 / rate, rtol=1e-3)
            assert (streams[name].data.std(axis=0) > 0).all()


@pytest.mark.parametrize(
    ("kind", "stream", "label"),
    [("E", "eeg0", "no data from device 1"), ("N", "nirs0", "no data from nirs0")],
)
def test_one_stream_that_dies_alone_is_alarmed_and_marked(
    tmp_path, monkeypatch, kind, stream, label
):
    emit = EmulatedModule.emit

    def without_it(module, now):
        return [(at, data) for at, data in emit(module, now) if at < 3 or data[0] != ord(kind)]

    monkeypatch.setattr(EmulatedModule, "emit", without_it)
    path, live = record(tmp_path, "", 5.5, "motor-left")
    assert [each["name"] for each in live[0]["streams"] if each["missing"]] == [stream]
    with open_session(path) as session:
        assert outages(session) == [(label, pytest.approx(3, abs=0.1), pytest.approx(5.5, abs=0.1))]


def test_a_marker_from_before_the_kept_span_says_so(tmp_path):
    events = [Event(0.5, 0, "early"), Event(2, 0, "in time")]
    path, _ = record(tmp_path, "", 3, events=events, each_tick=lambda _, run: run.keep_from(1))
    with open_session(path) as session:
        assert session.events == [
            Event(0, 0, "early", flags=("before start",)),
            Event(1, 0, "in time"),
        ]
