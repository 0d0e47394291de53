"""The commands, the emulated module that obeys them, its faults, and cabling in a montage."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from hybridctl.devices.base.montage import Montage
from hybridctl.devices.emulator.cap import emulated_modules, simulated_devices
from hybridctl.devices.emulator.faults import parse_faults
from hybridctl.devices.emulator.settings import ModuleSettings
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.m3ba import commands
from hybridctl.devices.m3ba.commands import Command, InputSource
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.montages import load_montage

MOTOR = load_montage("motor")


def signals(faults, seconds, then=(), place=0):
    """One module's times and values by kind of stream."""
    device = simulated_devices(f"sim:{faults}", MOTOR, 1)[place]
    device.open()
    device.send(list(then))
    feed = LiveFeed(device.describe())
    chunks = [c for now in np.arange(0, seconds + 0.1, 0.5) for c in feed.feed(device.poll(now))[0]]
    return {
        kind: [
            np.concatenate([getattr(chunk, part) for chunk in chunks if chunk.stream.kind == kind])
            for part in ("time", "values")
        ]
        for kind in ("eeg", "nirs", "accel")
    }


@pytest.mark.parametrize("name", ["motor", "awareness", "workload", "alpha"])
def test_a_configuration_sets_all_that_its_layout_needs(name):
    for layout in load_montage(name).module:
        settings, sequence = ModuleSettings(), commands.configuration(layout)
        assert sequence[:3] == ["P", "WE0x0F0x00", "WE0x040x00"]
        assert all(settings.apply(command.upper()) for command in sequence[1:])
        assert (settings.eeg_rate, settings.role) == (layout.eeg_rate, layout.role)
        assert settings.six_inputs == (len(layout.eeg) > 4)
        assert tuple(settings.gains[: len(layout.eeg)]) == layout.gains
        assert settings.measuring == {"E": True, "N": bool(layout.nirs), "A": True}


def test_only_the_6_na_current_can_be_chosen_and_it_is_chosen_first():
    assert commands.impedance_current(True) == ["WE0x040x02", "WE0x0F0xFF"]
    assert commands.encode(commands.input_gain(3, 12)) == b"CEC3G12\r"


def test_the_test_signal_and_shorted_inputs_match_the_data_sheet():
    test = [
        commands.input_source(1, InputSource.TEST_SIGNAL),
        commands.input_source(2, InputSource.SHORTED),
    ]
    _, volts = signals("", 3, [*test, Command("CETA2")])["eeg"]
    np.testing.assert_allclose(np.abs(volts[:, 0]), 3.75e-3, rtol=1e-3)
    assert np.diff(np.flatnonzero(np.diff(np.sign(volts[:, 0])))) == pytest.approx(256, abs=1)
    assert 1e-6 < np.ptp(volts[:, 1]) < 2e-6


def test_a_slave_waits_for_its_master_and_shares_its_clock():
    montage = load_montage("workload")
    master, slave = emulated_modules(montage, 1, "clock=0.005@1")
    for module, layout in zip((master, slave), montage.module, strict=True):
        module.receive(b"".join(map(commands.encode, commands.configuration(layout))), 0.0)
    slave.receive(b"S\r", 0.0)
    assert not slave.running
    master.receive(b"S\r", 1.0)
    of_master, of_slave = (
        [(time, len(data)) for time, data in module.emit(3.0) if data.startswith(b"N")]
        for module in (master, slave)
    )
    assert [time for time, _ in of_master] == [time for time, _ in of_slave]
    assert (of_master[0][1], of_slave[0][1]) == (35, 29)
    assert of_master[1][0] - of_master[0][0] == pytest.approx(0.12 / 1.005)


def test_a_loose_electrode_rails_and_a_loose_pair_is_dim():
    seen = signals("loose=fc3,loose=S2-D2", 1)
    assert (np.abs(seen["eeg"][1]).min(axis=0) > 0.187).tolist() == [False, True, False, False]
    assert (seen["nirs"][1].max(axis=0) < 1e-3).tolist() == [False] * 6 + [True] * 2


def test_a_tap_shakes_only_its_module():
    assert np.ptp(signals("tap=1@2", 3, place=0)["accel"][1]) < 1.3
    time, g = signals("tap=1@2", 3, place=1)["accel"]
    knocks = time[g[:, 2] - np.median(g[:, 2]) > 0.8]
    assert 0.98 < knocks.min() < knocks.max() < 2.5


def test_the_demo_cap_gets_better():
    seen = signals("demo", 30, commands.impedance_current(True))
    (time, volts), (light_time, light) = seen["eeg"], seen["nirs"]

    def kohm(start):
        rows = (time >= start) & (time < start + 2.4)
        window = volts[rows] - volts[rows].mean(axis=0)
        return 2 * np.abs(np.exp(2j * np.pi * 31.25 * time[rows]) @ window) / rows.sum() / 7.6e-6

    assert volts[time < 10, 1].min() > 0.187
    assert kohm(2)[2] > 20
    assert kohm(13)[1] > 100
    assert kohm(27).max() < 10
    assert light[light_time < 15, 4].max() < 1e-3 < light[light_time > 20].min()


def test_faults_reach_the_modules_that_they_name_and_repeat():
    first, second = parse_faults(" Loss=0.1 , silence=5+2@2,every=10,", MOTOR)
    first.epoch.time = 1.0
    assert (first.loss, second.loss, first.spans("silence", 0, 99)) == (0.1, 0.1, [])
    assert second.spans("silence", 7.5, 26) == [(6, 8), (16, 18), (26, 28)]
    assert second.spans("silence", 8, 15.9) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("los=0.1", "Did you mean 'loss'?"),
        ("loss", "a number from 0 to 0.5"),
        ("loss=nan", "a number from 0 to 0.5"),
        ("clock=0.5", "from -0.01 to 0.01"),
        ("every=0", "from 1 to"),
        ("silence=3", "silence=10+3"),
        ("tap=-1", "a number from 0"),
        ("tap=1@3", "a module from 1 to 2"),
        ("tap=1@@", "a module from 1 to 2"),
        ("loose=Oz", "the montage's channels"),
        ("loose=C3@2", "the montage's channels"),
        ("demo=1", "takes no value"),
        ("tap=1," * 201, "At most 200"),
    ],
    ids=lambda value: value[:12],
)
def test_a_wrong_fault_is_explained(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        parse_faults(text, MOTOR)


def test_both_commands_refuse_a_wrong_fault(hybridctl):
    assert "Did you mean 'burst'?" in hybridctl.refuses("simulate --faults burts=1")
    assert "Did you mean 'burst'?" in hybridctl.refuses("record -d sim:burts=1")


@pytest.mark.parametrize(
    ("modules", "words"),
    [
        ([{"eeg": ["C3"], "role": "master"}], "one master and one slave"),
        ([{"eeg": ["C3"], "role": "slave"}, {"eeg": ["C4"]}], "one master and one slave"),
        (
            [{"eeg": ["C3"], "role": "master"}, {"eeg": ["C4"], "role": "slave", "eeg_rate": 250}],
            "share one clock",
        ),
        ([{"nirs": [f"S1-D{n}" for n in range(5)]}], "fifth fNIRS channel"),
    ],
)
def test_impossible_cabling_is_refused(modules, words):
    with pytest.raises(ValidationError, match=words):
        Montage.model_validate({"module": modules})


def test_the_workload_montage_places_every_pair_near_its_distance():
    modules = load_montage("workload").module
    optodes = modules[0].optode_positions() | modules[1].optode_positions()
    for pair in modules[0].nirs + modules[1].nirs:
        source, detector = (np.array(optodes[name]) for name in pair.split("-"))
        assert np.linalg.norm(source - detector) == pytest.approx(0.03, abs=0.005)
