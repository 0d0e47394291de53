"""The driver against the emulator, on a clock that the test moves."""

import threading

import numpy as np
import pytest

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.packets import PacketKind
from hybridctl.devices.emulator.cap import emulated_modules, simulated_devices
from hybridctl.devices.emulator.link import EmulatorLink
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.m3ba import commands
from hybridctl.devices.m3ba.driver import M3baDevice
from hybridctl.devices.m3ba.modules import module_devices
from hybridctl.sessions.experiment.montages import load_montage
from support import wait_until
from support.simulated_run import notes
from support.wire import frames

MONTAGE = load_montage("motor-left")


def opened(faults="", link_type=EmulatorLink):
    [module] = emulated_modules(MONTAGE, 1, faults)
    link = link_type(module)
    device = M3baDevice("port", 0, MONTAGE.module[0], link)
    device.open()
    return device, module, link


def run(device, start, stop):
    return [packet for now in np.arange(start, stop, 0.1).tolist() for packet in device.poll(now)]


def said(packets, note):
    return [row for row in notes(packets) if row["note"] == note]


def sent(packets):
    return [row["text"] for row in said(packets, "command")]


@pytest.mark.parametrize("fault", ["silence=2+3", "stall=2+3"])
def test_a_short_silence_alarms_within_2_s_and_is_left_alone(fault):
    device, _, _ = opened(fault)
    run(device, 0, 2)
    packets = run(device, 2, 4)
    assert device.state == "silent"
    [alarm] = said(packets, "alarm")
    assert "silent" in alarm["text"]
    packets += run(device, 4, 12)
    assert device.state == "streaming"
    assert sent(packets) == []
    assert "back after 3." in said(packets, "info")[0]["text"]


def test_the_operator_hears_once_why_a_lost_link_does_not_open():
    class Taken(EmulatorLink):
        refusal = ""

        def open(self):
            if self.refusal:
                raise DeviceError(self.refusal)
            super().open()

    device, _, link = opened("hangup=2+1", Taken)
    link.refusal = "There is no port."
    packets = run(device, 0, 10)
    link.refusal = "It is now another USB adapter."
    packets += run(device, 10, 30)
    link.refusal = ""
    packets += run(device, 30, 40)
    assert [row["text"].partition("not back yet. ")[2] for row in said(packets, "warning")] == [
        "There is no port.",
        "It is now another USB adapter.",
    ]
    assert device.state == "streaming"


def test_replies_are_no_sign_of_life():
    device, _, _ = opened()
    run(device, 0, 1)
    device.send([commands.STOP])
    for start in (1, 2):
        device.send([commands.FEEDBACK_ON] * 5)
        run(device, start, start + 1)
    assert device.state == "silent"


@pytest.mark.parametrize("fault", ["hangup=2+1", "reset=2", "silence=2+14"])
def test_settings_are_restored_and_the_test_current_is_off(fault):
    device, module, _ = opened(fault)
    device.set_optics(60, 8)
    device.set_test_current(True)
    run(device, 0, 1.5)
    assert module.settings.registers[commands.LOFF_SENSP] == 0xFF
    packets = run(device, 1.5, 25)
    assert (device.state, module.running) == ("streaming", True)
    assert len(said(packets, "alarm")) == len(said(packets, "info")) == 1
    settings = module.settings
    assert (settings.led_ma, settings.nirs_gain, settings.gains[:4]) == (60, 8, [24] * 4)
    assert settings.registers[commands.LOFF_SENSP] == 0


def test_attempts_to_reconnect_back_off():
    device, _, _ = opened("hangup=1+999")
    attempts = [row["time"] for row in said(run(device, 0, 22), "link lost")]
    np.testing.assert_allclose(np.diff(attempts), [0.25, 0.5, 1, 2, 4, 4, 4, 4], atol=0.11)
    assert device.state == "reconnecting"


class SlowLink(EmulatorLink):
    """Each opening after the first waits to be let through."""

    virtual = False

    def __init__(self, module):
        super().__init__(module)
        self.gate, self.waiting, self.is_open = threading.Semaphore(1), False, False

    def open(self):
        self.waiting = True
        self.gate.acquire()
        super().open()
        self.waiting, self.is_open = False, True

    def close(self):
        self.is_open = False


def test_a_slow_opening_does_not_hold_up_polling():
    device, module, link = opened("hangup=1+0.1", SlowLink)
    run(device, 0, 3)
    wait_until(lambda: link.waiting)
    assert device.state == "reconnecting"
    link.gate.release()
    wait_until(lambda: sent(device.poll(3.0)))
    run(device, 3.1, 4)
    assert (device.state, module.running) == ("streaming", True)


def test_closing_during_an_opening_still_stops_the_module():
    device, module, link = opened("hangup=1+0.1", SlowLink)
    run(device, 0, 3)
    link.gate.release()
    assert sent(device.close(3.0))[-2:] == ["P", "D"]
    assert not module.running
    assert not link.is_open


def test_a_link_that_opens_after_closing_is_closed_again(monkeypatch):
    monkeypatch.setattr("hybridctl.devices.m3ba.driver._LAST_ATTEMPT_S", 0.01)
    device, _, link = opened("hangup=1+0.1", SlowLink)
    run(device, 0, 3)
    wait_until(lambda: link.waiting)
    assert "nothing for the last" in said(device.close(3.0), "warning")[0]["text"]
    link.gate.release()
    wait_until(lambda: not link.waiting and not link.is_open)


@pytest.mark.parametrize(
    ("faults", "seconds", "state"),
    [
        ("delay=2", 1, "starting"),
        ("", 1, "streaming"),
        ("stall=1+9", 4, "silent"),
        ("hangup=1+0.05", 1.15, "reconnecting"),
    ],
)
def test_closing_stops_the_module_in_every_state(faults, seconds, state):
    device, module, _ = opened(faults)
    device.set_test_current(True)
    run(device, 0, seconds)
    assert (device.state, module.running) == (state, True)
    device.close(seconds)
    assert not module.running
    assert module.settings.registers[commands.LOFF_SENSP] == 0
    assert device.close(seconds) == []


def test_a_module_left_streaming_is_stopped_and_its_old_samples_set_aside():
    class MidFrame(EmulatorLink):
        command_gap_s = 0.1

        def read(self, now):
            return [(time, data[7 * (now == 1) :]) for time, data in self._radio.read(now)[-40:]]

    [module] = emulated_modules(MONTAGE, 1)
    module.receive(b"MEE\rS\r", 0.0)
    device = M3baDevice("port", 0, MONTAGE.module[0], MidFrame(module))
    device.open()
    packets = run(device, 1, 7)
    assert PacketKind.STALE in {packet.kind for packet in packets}
    feed = LiveFeed(device.describe())
    feed.feed(packets)
    [start] = (row["time"] for row in said(packets, "command") if row["text"] == "S")
    assert feed.received["eeg0"] == pytest.approx((6.9 - start) * 500, abs=2)
    assert feed.lost["eeg0"] == 0


def test_a_module_that_never_starts_is_an_error():
    device, _, _ = opened("silence=0+99")
    with pytest.raises(DeviceError, match="port sent nothing within 6 s"):
        run(device, 0, 7)


@pytest.mark.parametrize("samples", [True, False])
def test_a_flood_before_the_start_is_recorded_whole_or_refused_at_once(samples):
    flood = b"".join(frame.data for frame in frames(1)) * 200 if samples else b"?" * (2 << 20)

    class Flooding(EmulatorLink):
        command_gap_s = 0.1

        def read(self, now):
            return [(now, flood)]

    device, _, _ = opened(link_type=Flooding)
    if samples:
        assert [p.payload for p in device.poll(0) if p.kind == PacketKind.BYTES] == [flood]
    else:
        with pytest.raises(DeviceError, match="answers, but not with"):
            device.poll(0)


def test_the_battery_warns_and_then_alarms_once_each():
    [device] = simulated_devices("sim:battery=1,every=3", MONTAGE, 1)
    device.open()
    assert (len(said(run(device, 0, 9), "warning")), device.battery) == (1, "warning")
    assert (len(said(run(device, 9, 16), "alarm")), device.battery) == (1, "low")


def test_a_slave_is_started_before_its_master():
    class Paced(EmulatorLink):
        command_gap_s = 0.1

    montage = load_montage("workload")
    links = [Paced(module) for module in emulated_modules(montage, 1)]
    devices = module_devices(montage, [("port", place, link) for place, link in enumerate(links)])
    devices[1]._link.command_gap_s = 0.2
    for device in devices:
        device.open()
    packets = [[], []]
    for now in np.arange(0, 10, 0.1).tolist():
        for own, device in zip(packets, devices, strict=True):
            own += device.poll(now)
    master, slave = (said(own, "command") for own in packets)
    assert [row["text"] for row in master[-5:]] == ["MMI1", "MML1", "MMN2", "MMM", "S"]
    assert [row["text"] for row in slave[-5:]] == ["MMI2", "MML1", "MMN4", "MMS", "S"]
    assert slave[-1]["time"] < master[-1]["time"]
    assert [device.state for device in devices] == ["streaming"] * 2
