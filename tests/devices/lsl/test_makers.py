"""Makers' streams are read rightly, and alike whether they come live or in an XDF file."""

import time
from concurrent.futures import ThreadPoolExecutor
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

from hybridctl.devices.lsl import directory
from hybridctl.devices.lsl.inlet import LslDevice
from hybridctl.processing.errors import InputError
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.analysis.quality.cap import CapQuality
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import make_devices
from support.boards import recorded
from support.formats import imported, notes, values, write_xdf, xdf_stream
from support.lsl import Amplifier, isolated
from support.makers import MAKERS

SECONDS = 3


def from_xdf(folder, name, **choices):
    maker = MAKERS[name]
    count = round(SECONDS * maker.rate)
    stamps = 50 + np.arange(count) / maker.rate
    stream = xdf_stream(
        1, maker.type, maker.rate, stamps, maker.samples(count), maker.description()
    )
    return imported(write_xdf(folder / f"{name}.xdf", stream), **choices)


def outlet_of(name):
    import pylsl

    def copy(source, target):
        for child in source:
            if len(child):
                copy(child, target.append_child(child.tag))
            else:
                target.append_child_value(child.tag, child.text or "")

    maker = MAKERS[name]
    info = pylsl.StreamInfo(name, maker.type, len(maker.channels), maker.rate, "float32", name)
    copy(fromstring(f"<desc>{maker.description()}</desc>"), info.desc())
    return pylsl.StreamOutlet(info)


def meaning(stream):
    return (
        stream.kind, stream.channels, stream.channel_kinds, stream.unit, stream.scale,
        stream.distances_mm, stream.optodes, stream.optode_frame, stream.has_counter,
    )  # fmt: skip


@pytest.mark.parametrize("name", MAKERS)
def test_each_maker_is_understood(tmp_path, name):
    contents, maker = from_xdf(tmp_path, name), MAKERS[name]
    found = [(s.info.kind, s.info.unit, ",".join(s.info.channels)) for s in contents.streams]
    assert found == [(kind.partition("-")[0], *rest) for kind, rest in maker.streams.items()]
    assert tuple(event.label for event in contents.events) == maker.events
    assert ("unit is probably wrong" in notes(contents)) == (name == "eego")


@isolated
def test_live_and_from_a_file_give_one_result(tmp_path):
    import pylsl

    outlets = {name: outlet_of(name) for name in MAKERS}
    devices = {name: LslDevice(f"lsl:{name}", 0, time.monotonic) for name in MAKERS}
    with ThreadPoolExecutor(len(devices)) as pool:
        list(pool.map(LslDevice.open, devices.values()))
    for name, maker in MAKERS.items():
        count = round(SECONDS * maker.rate)
        end = time.time() if maker.stamps_unix_time else pylsl.local_clock()
        stamps = end + np.arange(-count, 0) / maker.rate
        outlets[name].push_chunk(maker.samples(count), stamps.tolist())
    time.sleep(1.5)
    for name, device in devices.items():
        packets = device.close(0)
        live, file = recorded(device.describe(), packets), from_xdf(tmp_path, name)
        assert [*map(meaning, live.streams.values())] == [meaning(s.info) for s in file.streams]
        start = live.blocks[0].stamps[0]
        assert start == pytest.approx(time.monotonic(), abs=30)
        assert [e.label for e in live.events] == [e.label for e in file.events]
        onsets = [event.onset - start for event in live.events]
        assert onsets == pytest.approx([event.onset for event in file.events], abs=0.002)
        assert ("',unit=V'" in live.warnings) == (name in ("eego", "obci")), live.warnings


@isolated
def test_streams_with_one_name_and_id_can_be_told_apart():
    import pylsl

    now = pylsl.local_clock()
    with Amplifier("dup", now), Amplifier("dup", now):
        with pytest.raises(InputError, match=r"lsl:dup,uid=\w+ or lsl:dup,uid=\w+") as refusal:
            LslDevice("lsl:dup", 0, time.monotonic).open()
        first, second = (spec for spec, _, _ in directory.list_streams())
        assert first != second
        assert first in str(refusal.value)
        device = LslDevice(first, 0, time.monotonic)
        device.open()
        assert device.describe().streams[0].channels == ("C3", "C4")
        device.close(0)


@isolated
def test_markers_stay_on_their_samples_when_the_senders_clock_steps():
    import pylsl

    signal = pylsl.StreamOutlet(pylsl.StreamInfo("amp", "EEG", 1, 100, "float32", "a"))
    cues = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "c"))
    plan = Plan(["lsl:amp", "lsl:cues"])
    devices, _ = make_devices(plan, 0, time.monotonic)
    with ThreadPoolExecutor() as pool:
        list(pool.map(LslDevice.open, devices))
    start = pylsl.local_clock()
    for k in range(400):
        time.sleep(max(0, start + k / 100 - pylsl.local_clock()))
        stamp = start + k / 100 + (0, 0, -15, 15)[k // 100]
        if k % 50 == 0:
            cues.push_sample([str(k)], stamp)
        signal.push_sample([k], stamp)
    time.sleep(0.5)
    samples, markers = (recorded(device.describe(), device.close(0)) for device in devices)
    assert np.array_equal(samples.index, np.arange(400))
    assert "had its clock set by -15 s" in samples.warnings
    assert [event.onset for event in markers.events] == pytest.approx(samples.time[::50], abs=0.002)


def test_nirx_gives_distances_and_a_map(tmp_path):
    _, light, blood = (stream.info for stream in from_xdf(tmp_path, "aurora").streams)
    assert light.distances_mm == blood.distances_mm == (30, 8, 30, 8)
    assert light.optodes["D8"] == pytest.approx((-0.06, 0.008, 0.07))
    cap = CapQuality(Thresholds())
    cap.expect([light])
    assert [channel.position[0] < 0 for channel in cap.channels(0)] == [True, True]


def test_oxysofts_density_becomes_natural_logarithms(tmp_path):
    (density,) = from_xdf(tmp_path, "oxysoft_od").streams
    assert values(density)[0] == pytest.approx(-np.log(0.5))


def test_volts_that_are_called_microvolts_are_named_and_corrected(tmp_path):
    advice = notes(from_xdf(tmp_path, "eego"))
    assert "a million times too small" in advice
    assert "--unit V." in advice
    corrected = from_xdf(tmp_path, "eego", unit="V")
    assert values(corrected.streams[0]).max() == pytest.approx(20e-6, rel=0.01)
    assert "probably wrong" not in notes(corrected)
