"""Real liblsl, in a network namespace with only loopback up."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, islice
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.lsl import directory
from hybridctl.devices.lsl.inlet import LslDevice
from hybridctl.processing.errors import InputError
from hybridctl.sessions.ipc.activities import LslOutOptions
from hybridctl.sessions.ipc.commands import Mark, Stop
from hybridctl.sessions.ipc.messages import Decision
from hybridctl.sessions.recorder.activities import lsl_out
from hybridctl.sessions.recorder.activities.bci.switch import Switch
from support import ROOT, need_program, skip, wait_until
from support.lsl import Amplifier, isolated
from support.modules import ask_recorder, streaming_counts


def physical(stream):
    return stream["data"][:] * stream.attrs["scale"]


@isolated
def test_an_independent_inlet_gets_every_sample_and_marker(hybridctl, tmp_path):
    import pylsl

    run = hybridctl.start("record -d sim --montage motor-left --lsl -o s.h5")
    inlets, got = {}, {}
    for name in ("eeg0", "nirs0", "accel0", "markers"):
        (found,) = pylsl.resolve_byprop("name", f"hybridctl-{name}", timeout=60)
        inlets[name], got[name] = pylsl.StreamInlet(found), ([], [])
        inlets[name].info(30)  # or a pull would wait for it, after the sender has gone
        inlets[name].open_stream(30)
    described = inlets["eeg0"].info(30)
    assert (described.type(), described.nominal_srate()) == ("EEG", 500)
    assert described.get_channel_labels() == ["C3", "FC3", "C5", "CP3"]
    assert described.get_channel_units() == ["microvolts"] * 4
    ours = LslDevice("lsl:hybridctl-nirs0", 0, time.monotonic)
    ours.open()
    ours.close(0)
    wait_until(lambda: streaming_counts()[0] > 500)
    for label in ("one", "zwei ü"):
        ask_recorder(Mark(text=label))
    marked = streaming_counts()[0]
    wait_until(lambda: streaming_counts()[0] > marked + 250)
    ask_recorder(Stop())
    assert run.wait(120) == 0
    for name, inlet in inlets.items():
        got[name] = inlet.pull_chunk(0.0, 200_000 if name != "markers" else 100)

    with h5py.File(tmp_path / "s.h5") as session:
        for name, factor in [("accel0", 1), ("nirs0", 1), ("eeg0", 1e6)]:
            sent, (values, stamps) = physical(session["streams"][name]) * factor, got[name]
            # The inlet joined a little before or after the session began: align on a late run.
            values, middle = np.array(values), len(sent) - 20
            windows = np.lib.stride_tricks.sliding_window_view(values, sent[middle:][:8].shape)
            (at,) = np.flatnonzero((windows[:, 0] == sent[middle:][:8]).all(axis=(1, 2)))
            shared = min(at, middle)
            assert np.array_equal(values[at - shared : at + 8], sent[middle - shared : middle + 8])
        assert shared > 250
        assert np.array_equal(values[at : at + 20], sent[middle:])  # to the very last sample
        session_time = session["streams/eeg0/time"][middle - shared : middle]
        lsl_time = np.array(stamps[at - shared : at])
        onsets = dict(zip(session["events/label"].asstr(), session["events/onset"], strict=True))
        markers = {label: stamp for (label,), stamp in zip(*got["markers"], strict=True)}
        for label in ("one", "zwei ü"):
            place = np.interp(markers[label], lsl_time, session_time)
            assert place == pytest.approx(onsets[label], abs=0.002)
        light = session["streams/nirs0"].attrs
        (again,) = ours.describe().streams
        assert list(again.channels) == list(light["channels"])
        assert (again.distances_mm[0], ours.describe().simulated) == (35, True)


@isolated
def test_mne_lsl_players_make_a_hybrid_cap(hybridctl, tmp_path):
    import mne
    import pylsl
    from mne_lsl.player import PlayerLSL

    ramp = np.arange(30_000)
    info = mne.create_info(["C3", "C4", "EOG1"], 250, ["eeg", "eeg", "eog"])
    eeg = mne.io.RawArray(np.tile(ramp * 1e-9, (3, 1)), info, verbose=False)
    eeg.set_annotations(mne.Annotations(np.arange(0, 119), 0.5, "beat"))
    info = mne.create_info(["S1_D2 760", "S1_D2 850"], 10, "fnirs_cw_amplitude")
    for channel, nm in zip(info["chs"], (760, 850), strict=True):
        channel["loc"][3:10] = [0, 0, 0.09, 0.03, 0, 0.09, nm]
    light = mne.io.RawArray(np.full((2, 1200), 0.25), info, verbose=False)
    with PlayerLSL(eeg, 10, name="amp", annotations=True), PlayerLSL(light, 2, name="optics"):
        witnesses = [
            pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], as_numpy=True)
            for name in ("amp", "amp-annotations")
        ]
        for witness in witnesses:
            witness.open_stream(30)
        hybridctl.ok("record -d lsl:amp -d lsl:optics -d lsl:amp-annotations --duration 3 -o s.h5")
        (values, stamps), (_, marks) = (witness.pull_chunk(0.0, 60_000) for witness in witnesses)

    with h5py.File(tmp_path / "s.h5") as session:
        stream, optics = session["streams/eeg0"], session["streams/nirs1"]
        numbers = np.rint(physical(stream)[:, 0] * 1e9)
        assert list(stream.attrs["channels"]) == ["C3", "C4", "EOG1"]
        assert len(numbers) > 600
        assert np.all(np.diff(numbers) == 1)
        assert len(stream["gaps"]) == len(optics["gaps"]) == 0
        assert list(optics.attrs["channels"]) == ["S1-D2 760", "S1-D2 850"]
        assert list(optics.attrs["distances_mm"]) == pytest.approx([30, 30])
        assert np.all(physical(optics) == 0.25)
        assert not session.attrs["simulated"]
        time, events = stream["time"][:], session["events"]
        beats = events["onset"][:][events["label"].asstr()[:] == "beat"]
        beats = beats[(beats > time[0]) & (beats < time[-1])]
        assert len(beats) >= 2
        on_sample = np.interp(beats, time, numbers)
        # The player stamps an annotation a sample early, so the truth is what pylsl itself gets.
        truth = np.interp(marks, stamps, values[:, 0] * 1e9)
        assert np.abs(on_sample[:, None] - truth).min(axis=1).max() < 0.5  # 2 ms


@isolated
def test_a_source_that_returns_leaves_a_marked_gap(hybridctl, tmp_path):
    import pylsl

    origin = pylsl.local_clock()
    with Amplifier("amp", origin, "amp-1"):
        run = hybridctl.start("record -d lsl:amp -o s.h5")
        wait_until(lambda: streaming_counts()[0] > 200)
    for source_id in ("amp-1", "", "another id"):
        wait_until(lambda: not streaming_counts()[0])
        with Amplifier("amp", origin, source_id):
            count = wait_until(lambda: streaming_counts()[0])
            wait_until(lambda: streaming_counts()[0] > count + 200)  # noqa: B023
    ask_recorder(Stop())
    assert run.wait(120) == 0
    assert "stopped sending" in run.stderr.read()
    with h5py.File(tmp_path / "s.h5") as session:
        stream = session["streams/eeg0"]
        numbers, time = stream["data"][:, 0], stream["time"][:]
        rows = np.flatnonzero(np.diff(numbers) != 1) + 1
        assert len(rows) == 3
        assert stream["gaps"][:].tolist() == [[r, numbers[r] - numbers[r - 1] - 1] for r in rows]
        assert time - time[0] == pytest.approx((numbers - numbers[0]) / Amplifier.RATE, abs=0.002)


@isolated
def test_codes_that_state_a_rate_are_markers_unless_they_keep_it():
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("codes", "Markers", 1, 100, "int32", "codes"))
    device, events = LslDevice("lsl:codes", 0, time.monotonic), []
    device.open()
    feed, began = LiveFeed(device.describe()), pylsl.local_clock()
    for code, ago_s in [(7, 0.9), (7, 0.6), (0, 0.1)]:
        outlet.push_sample([code], began - ago_s)
    wait_until(
        lambda: events.extend(feed.feed(device.poll(time.monotonic()))[1].events) or events[2:]
    )
    device.close(0)
    assert [event.label for event in events] == ["7", "7", "0"]
    assert np.diff([event.onset for event in events]) == pytest.approx([0.3, 0.5], abs=0.005)

    sampled = LslDevice("lsl:codes", 0, time.monotonic)
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(sampled.open)
        wait_until(lambda: outlet.push_chunk([[0]] * 10) or opening.done())
    sampled.close(0)
    assert [stream.rate for stream in sampled.describe().streams] == [100]


@isolated
def test_twins_strangers_and_stamps_in_unix_time(monkeypatch):
    import pylsl

    now, shift = pylsl.local_clock(), time.time() - pylsl.local_clock()
    with Amplifier("amp", now, "a", shift), Amplifier("amp", now, "b"):
        assert [s[0] for s in directory.list_streams()] == ["lsl:amp,id=a", "lsl:amp,id=b"]
        with pytest.raises(InputError, match="lsl:amp,id=a or lsl:amp,id=b"):
            LslDevice("lsl:amp", 0, time.monotonic).open()
        device = LslDevice("lsl:amp,id=a,channels=-+pz,unit=mV", 0, time.monotonic)
        device.open()
        feed = LiveFeed(device.describe())
        chunks = wait_until(lambda: feed.feed(device.poll(time.monotonic()))[0])
        device.close(0)
        assert [(s.channels, s.scale) for s in device.describe().streams] == [
            (("Ch1",), (1.0,)),
            (("Pz",), (1e-3,)),
        ]
        assert chunks[-1].time[-1] == pytest.approx(time.monotonic(), abs=30)
        monkeypatch.setattr(directory, "SEARCH_S", 1.0)
        with pytest.raises(DeviceError, match="Did you mean 'amp'"):
            LslDevice("lsl:Amps", 0, time.monotonic).open()


MARKER_SENDER = """
import time, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
outlet.wait_for_consumers(120)
outlet.push_sample([repr(stamp := pylsl.local_clock())], stamp)
input()
"""


@isolated
def test_a_sender_with_another_clock_is_corrected():
    import pylsl

    ahead = [need_program("unshare"), "--time", "--monotonic=30", "--fork", sys.executable, "-c"]
    if subprocess.run([*ahead, "pass"], capture_output=True).returncode:
        skip("this system has no time namespaces")
    with subprocess.Popen([*ahead, MARKER_SENDER], stdin=subprocess.PIPE) as sender:
        assert pylsl.resolve_byprop("name", "cues", timeout=60)
        device = LslDevice("lsl:cues,offset_ms=40", 0, pylsl.local_clock)
        device.open()
        feed = LiveFeed(device.describe())
        (event,) = wait_until(lambda: feed.feed(device.poll(pylsl.local_clock()))[1].events)
        device.close(0)
        sender.communicate(b"\n")
    assert event.onset == pytest.approx(float(event.label) - 30 - 0.04, abs=0.002)


@isolated
def test_monitor_publishes_the_decisions_that_it_prints(hybridctl):
    import pylsl

    model = ROOT / "tests/compatibility/format-1/model.json"
    run = hybridctl.start("monitor -d sim --montage motor-left --lsl --speed 4 --model", model)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "hybridctl-switch", timeout=60)[0])
    inlet.open_stream(30)
    heard = np.array([inlet.pull_sample(30)[0][0] for _ in range(40)])
    assert np.isfinite(heard).sum() >= 20
    # Read while it runs: the lines can lag behind LSL, and a signal ends the printing.
    decisions = (each for each in map(json.loads, run.stdout) if "fired" in each)
    so_far = accumulate([each["probability"]] for each in islice(decisions, 2000))
    latest = (np.array(printed[-len(heard) :], float) for printed in so_far)
    assert any(np.array_equal(each, heard, equal_nan=True) for each in latest)


@isolated
def test_a_switch_that_is_enabled_later_is_published():
    import pylsl

    activities = {}
    host = SimpleNamespace(
        devices=[], speed=1, activity=activities.get, notify=print, monotonic_at=lambda t: t
    )
    publisher = lsl_out.LslOut(host, LslOutOptions())
    publisher.tick(0)
    activities[Switch] = "running"
    publisher.tick(1)
    publisher.tick(2)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "hybridctl-switch", timeout=60)[0])
    inlet.open_stream(30)
    publisher.on_decision(Decision(7.0, "self-paced", 0.9, 0.5, True, None, None))
    values, stamp = inlet.pull_sample(30)
    publisher.close()
    assert values == [0.9, 0.5, 1, 0]
    assert stamp == pytest.approx(7 + pylsl.local_clock() - time.monotonic(), abs=0.5)
