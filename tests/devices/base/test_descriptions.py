"""What a channel is, by its source's words and by a montage's; and sizes that cannot be."""

import json
import time

import numpy as np
import pytest

from hybridctl.devices.base.descriptions import read_channels
from hybridctl.devices.base.doubts import doubt_unit
from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import find_pairs
from hybridctl.processing.quality.estimators import ElectrodeEstimator, OptodeEstimator
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.experiment.settings import save_devices
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import make_devices
from support.formats import write_xdf, xdf_stream

CAP = """
mains_hz = 60
reference = "linked mastoids"

[[device]]
channels = ["c3", "-", "Chest"]
kinds = { chest = "ECG" }

[[device]]
name = "NIRS1"
channels = ["S1-D1 760", "S1-D1 850", "S1-D8 760", "S1-D8 850"]
distance_mm = 30
distances_mm = { s1-d8 = 8 }
optodes = { S1 = "C3", D1 = "FC3" }
"""


@pytest.mark.parametrize(
    ("label", "kind", "unit", "expected"),
    [
        ("EEG.AF3", "", "uV", ("AF3", "eeg")),
        ("Fp1-F7", "", "uV", ("Fp1-F7", "eeg")),
        ("ECG chest", "EEG", "mV", ("chest", "ecg")),
        ("C3", "EMG", "uV", ("C3", "emg")),
        ("CQ_AF3", "", "uV", ("CQ_AF3", "aux")),
        ("TIME_STAMP_s", "", "uV", ("TIME_STAMP_s", "aux")),
        ("MarkerIndex", "EEG", "", ("MarkerIndex", "aux")),
        ("MarkerValueInt", "EEG", "", ("MarkerValueInt", "trigger")),
        ("DIG DTRIG", "", "uV", ("DIG DTRIG", "trigger")),
        ("STI 014", "", "", ("STI 014", "trigger")),
        ("SampleCounter", "EEG", "", ("SampleCounter", "counter")),
        ("grip", "Force", "V", ("grip", "aux")),
        ("skin", "EEG", "°C", ("skin", "aux")),
        ("Rx2-Tx3 HHb", "", "uM", ("S3-D2 HbR", "hb")),
        ("Rx1 - Tx1 tHb", "NIRS", "uM", ("Rx1 - Tx1 tHb", "aux")),
        ("S1_D2 760", "", "OD", ("S1-D2 760", "od")),
    ],
)
def test_names_and_kinds(label, kind, unit, expected):
    (channel,) = read_channels([{"label": label, "type": kind, "unit": unit}])
    assert (channel.name, channel.kind) == expected


@pytest.fixture
def cap(tmp_path):
    (path := tmp_path / "cap.toml").write_text(CAP)
    return str(path)


def test_a_montage_names_and_places_any_devices_channels(cap, tmp_path):
    stamps = np.arange(30) / 10
    light, brain = (
        xdf_stream(n, k, 10, stamps, [[1] * 4] * 30) for n, k in [(1, "NIRS"), (2, "EEG")]
    )
    contents = read_recording(write_xdf(tmp_path / "r.xdf", light, brain), cap)
    light, brain, unused = (stream.info for stream in contents.streams)
    assert (brain.channels, brain.channel_kinds) == (("C3", "Chest"), ("eeg", "ecg"))
    assert unused.channels == ("Ch2", "Ch4")
    assert (light.distances_mm, light.optode_frame) == ((30, 30, 8, 8), "template")
    assert set(light.optodes) == {"S1", "D1"}
    about = contents.metadata["montage"]
    assert (about["reference"], about["mains_hz"]) == ("linked mastoids", 60)


def test_reference_and_mains_reach_the_bids_export(cap, hybridctl, tmp_path):
    hybridctl.ok("record -d brainflow:synthetic --duration 1 --subject P1 -o s.h5 --montage", cap)
    hybridctl.ok("export s.h5 --to bids -o bids")
    (sidecar,) = (tmp_path / "bids").rglob("*_eeg.json")
    about = json.loads(sidecar.read_text())
    assert (about["EEGReference"], about["PowerLineFrequency"]) == ("linked mastoids", 60)


def test_a_montage_is_saved_with_its_devices(cap):
    save_devices(["brainflow:synthetic,offset_ms=5"], cap)
    (device,), montage = make_devices(Plan([]), 0, time.monotonic)
    device.open()
    device.close(0)
    assert (device.describe().streams[0].channels, montage.mains_hz) == (("C3", "Chest"), 60)
    assert device.describe().offset_s == 0.005


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('channels = ["C3", "c3"]', "its own name"),
        ('unit = "bananas"', "not a known unit"),
        ('kinds = ["eeg"]', "kinds = { Chest"),
        ('optodes = { S1 = "C33" }', "not a 10-5 position"),
        ('kinds = { C33 = "eog" }', "Did you mean 'C3'"),
        ('name = "cyton"', "no device has such a name"),
    ],
)
def test_a_wrong_montage_is_refused(tmp_path, text, advice):
    (path := tmp_path / "cap.toml").write_text(f"[[device]]\n{text}")
    with pytest.raises(InputError, match=advice):
        make_devices(Plan(["brainflow:synthetic"], str(path)), 0, time.monotonic)


def test_mains_is_not_made_up_for_another_makers_device(tmp_path):
    (path := tmp_path / "cap.toml").write_text('[[device]]\nchannels = ["C3"]')
    assert load_montage(str(path)).mains_hz is None


@pytest.mark.parametrize(
    ("factor", "step", "unit"),
    [(1, 1e-6, None), (0, 1e-6, None), (1e-6, 1e-6, "V"), (1e-3, 1e-6, "mV"), (1e6, 1.0, "uV")],
)
def test_an_implausible_size_is_blamed_on_the_unit(factor, step, unit):
    volts = factor * np.random.default_rng(0).normal(4e-3, 20e-6, (2500, 2))
    doubt = doubt_unit("eeg", volts, step)
    assert (doubt and doubt.unit) == unit
    estimator = ElectrodeEstimator(["C3", "C4"], ["eeg"] * 2, 250, np.full(2, np.inf), Thresholds())
    estimator.process(volts)
    advice = estimator.findings[0].advice("C3")
    assert (f"unit={unit}" in advice) == (unit is not None)
    assert ("lead" in advice) == (factor == 0)


def test_negative_light_is_blamed_on_the_unit():
    light = np.random.default_rng(0).normal(-1.2, 0.01, (100, 2))
    assert doubt_unit("nirs", light, 1.0).unit == "OD"
    assert doubt_unit("nirs", light + 1.2, 1.0) is None
    pairs = find_pairs(["S1-D1 760", "S1-D1 850"])
    estimator = OptodeEstimator("nirs", pairs, 10, np.full(2, np.inf), Thresholds())
    estimator.process(light)
    assert "unit=OD" in estimator.findings[0].remedy
