"""Real BrainFlow, on its synthetic board and on a Cyton emulated on a pty."""

import json
import time

import h5py
import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.grouping import group_channels
from hybridctl.devices.brainflow.catalogue import connection, find_board
from hybridctl.devices.brainflow.device import BoardDevice
from hybridctl.devices.brainflow.layout import preset_channels
from hybridctl.devices.feed import LiveFeed
from hybridctl.processing.errors import InputError
from hybridctl.sessions.ipc.commands import Stop
from support import wait_until
from support.cyton import Cyton
from support.modules import ask_recorder, streaming_counts


def test_the_synthetic_board_is_checked_and_recorded(hybridctl, tmp_path):
    checked = json.loads(hybridctl.run("check -d brainflow:synthetic --seconds 3 --json").stdout)
    assert [channel["name"] for channel in checked["channels"]][:4] == ["Fz", "C3", "Cz", "C4"]
    assert {channel["impedance_kohm"] for channel in checked["channels"]} == {None}
    hybridctl.ok("record -d brainflow:SYNTHETIC_BOARD -d sim --duration 2 -o s.h5")
    with h5py.File(tmp_path / "s.h5") as session:
        assert session.attrs["simulated"]
        assert {"eeg0", "eeg1", "eeg2", "accel2"} <= set(session["streams"])
        eeg = session["streams/eeg2"]
        assert (eeg.attrs["rate"], eeg.attrs["unit"], eeg["data"].shape[1]) == (250, "V", 16)
        assert 5e-6 < np.std(eeg["data"][:, 0] * eeg.attrs["scale"][0]) < 20e-6


def test_a_cyton_gives_each_electrode_its_impedance(hybridctl):
    kohm = [5, 51, 330, 2, 8, 15, 24, 100]
    with Cyton(kohm) as cyton:
        done = hybridctl.run(f"check -d brainflow:cyton:{cyton.port} --json")
        wait_until(lambda: not cyton.streaming)
        assert not cyton.current
    channels = json.loads(done.stdout)["channels"]
    assert [c["name"] for c in channels] == ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
    assert [c["impedance_kohm"] for c in channels] == pytest.approx(kohm, rel=0.05, abs=0.2)
    assert done.returncode == 1
    assert json.loads(done.stdout)["devices"][0]["samples_lost"] == 0


def test_a_cyton_that_restarts_its_counter_is_recorded_whole(hybridctl, tmp_path):
    with Cyton() as cyton:
        hybridctl.ok(f"record -d brainflow:cyton:{cyton.port} --duration 4 -o s.h5")
    with h5py.File(tmp_path / "s.h5") as session:
        eeg = session["streams/eeg0"]
        assert len(eeg["time"]) == pytest.approx(1000, abs=3)
        assert (eeg["time"][0], eeg["time"][-1]) == pytest.approx((0, 4), abs=0.02)
        assert not len(eeg["gaps"])


def test_a_cyton_is_recorded_with_its_losses(hybridctl, tmp_path):
    with Cyton() as cyton:
        run = hybridctl.start(f"record -d brainflow:cyton:{cyton.port},channels=c3+-+C4 -o s.h5")
        for lost in (0, 2, 258):
            cyton.drop(lost)
            count = wait_until(lambda: streaming_counts()[0])
            wait_until(lambda: streaming_counts()[0] > count + 350)  # noqa: B023
        ask_recorder(Stop())
        assert run.wait(120) == 0, run.stderr.read()
        assert not cyton.current
    with h5py.File(tmp_path / "s.h5") as session:
        eeg, accel = session["streams/eeg0"], session["streams/accel0"]
        assert list(eeg.attrs["channels"]) == ["C3", "C4"]
        assert eeg["gaps"][:, 1].tolist() == [2, 258]
        volts = eeg["data"][-250:, 0] * eeg.attrs["scale"][0]
        assert 2 * abs(np.fft.rfft(volts)[10]) / 250 == pytest.approx(20e-6, rel=0.05)
        assert (accel["data"][-1] * accel.attrs["scale"]).tolist() == pytest.approx([0.6, 0, 0.8])
        assert session["streams/aux0/data"].shape[1] == 6


def test_a_cyton_is_locked_reconnected_and_left_without_current():
    with Cyton() as cyton:
        device = BoardDevice(f"brainflow:cyton:{cyton.port}", 0, time.monotonic)
        device.open()
        feed = LiveFeed(device.describe())

        def state():
            feed.feed(device.poll(time.monotonic()))
            return device.state

        with pytest.raises(DeviceError, match="in use"):
            BoardDevice(f"brainflow:cyton-daisy:{cyton.port}", 0, time.monotonic).open()
        assert device.set_test_current(True)
        wait_until(lambda: state() == "streaming" and len(cyton.current) == 8)
        cyton.streaming = False  # as after a loss of power
        wait_until(lambda: state() != "streaming")
        wait_until(lambda: state() == "streaming" and len(cyton.current) == 8)
        assert feed.lost["eeg0"] > 5 * 250
        device.close(time.monotonic())
        wait_until(lambda: not cyton.streaming)
        assert not cyton.current


def test_every_board_has_a_layout():
    for board_id in BoardIds:
        if board_id.value < 0:
            continue
        board = find_board(board_id.name)
        streams = []
        for preset in BoardShim.get_board_presets(board.number):
            rows = BoardShim.get_board_descr(board.number, preset)
            channels = preset_channels(board, rows, DeviceLayout(), "")
            assert set(rows.get("eeg_channels", ())) <= set(channels), board.name
            assert rows["marker_channel"] not in channels
            streams += [s for s, _ in group_channels(list(channels.values()), 1, 0, "float64")]
        assert streams
        assert all(len(set(s.channels)) == len(s.channels) for s in streams), board.name


@pytest.mark.parametrize(
    ("board", "where", "expected"),
    [
        ("cyton", "COM3", {"serial_port": "COM3"}),
        ("muse_2", "00:00:5E:00:53:01", {"mac_address": "00:00:5E:00:53:01"}),
        ("Cyton-WiFi", "192.0.2.1:6789", {"ip_address": "192.0.2.1", "ip_port": 6789}),
        ("8", "UN-2019.05.51", {"serial_number": "UN-2019.05.51"}),
    ],
)
def test_where_a_board_is(board, where, expected):
    parameters = vars(connection(find_board(board), where))
    assert {key: value for key, value in parameters.items() if value and value != -100} == expected


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("brainflow:cytn", "Did you mean 'cyton'"),
        ("brainflow:", "Its boards are"),
        ("brainflow:cyton", "needs its port"),
        ("brainflow:synthetic,chanels=C3", "Did you mean 'channels'"),
        ("brainflow:synthetic,channels=C3+c3", "its own name"),
        ("brainflow:synthetic,offset_ms=nan", "must be a number"),
        ("brainflow:muse-2,channels=a+b+c+d+e", "has 4 inputs"),
    ],
)
def test_wrong_names_are_refused(spec, advice):
    with pytest.raises(InputError, match=advice):
        BoardDevice(spec, 0, time.monotonic)
