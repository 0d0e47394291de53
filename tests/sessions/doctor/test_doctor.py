import grp
import json
import os
import stat
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.packets import Packet, PacketKind
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.links.serial_link import open_port
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.doctor import ports, verdicts
from hybridctl.sessions.doctor.examine import Doctor
from hybridctl.sessions.doctor.identify import identify
from hybridctl.sessions.doctor.self_test import TEST_LAYOUT, SelfTest, Take
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.ipc.plan import Plan
from support.bluez import PrivateBus, StandInBluez
from support.capture_server import CaptureServer
from support.modules import served_modules


@pytest.fixture(autouse=True)
def no_system_bus(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/absent")


def problems(*specs):
    return {f.check: f.text for f in Doctor([*specs]).examine() if f.status == "problem"}


@contextmanager
def holding(port):
    script = f"import os; os.open({port!r}, os.O_RDWR | os.O_NOCTTY); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as holder:
        holder.stdout.readline()
        try:
            yield holder
        finally:
            holder.kill()


def test_a_module_passes_and_its_bytes_are_saved(hybridctl, tmp_path):
    with served_modules(pty=True) as ((port,), (module,)):
        found = hybridctl.json(f"doctor -d {port} -o bug.zip")
        assert (module.running, module.settings.sources[:4]) == (False, [0] * 4)
    passed = {finding["check"] for finding in found["findings"] if finding["status"] == "ok"}
    assert passed >= {"test signal", "noise", "EEG rate", "fNIRS rate", "gravity", "link"}
    with zipfile.ZipFile(tmp_path / "bug.zip") as saved:
        report, raw = json.loads(saved.read("report.json")), saved.read("module1/received.bin")
        log = [line.split("\t") for line in saved.read("module1/traffic.tsv").decode().splitlines()]
    assert report["findings"] == found["findings"]
    assert report["modules"][0]["simulated"]
    assert sum(int(row[3]) for row in log if row[1] == "received") == len(raw) > 70_000
    assert [row[4] for row in log if row[1] == "sent"][-1] == "D"


def test_the_real_capture_passes_the_test_signal_and_fails_as_noise(data):
    raw = (data / "m3ba/capture.bin").read_bytes()

    def take(layout):
        feed = LiveFeed(describe_module("capture", 0, layout, simulated=False))
        return Take(feed, feed.feed([Packet(PacketKind.BYTES, 0.0, raw)])[0])

    assert verdicts.judge_test_signal("capture", take(TEST_LAYOUT)).status == "ok"
    assert verdicts.judge_gravity("capture", take(TEST_LAYOUT))[0].status == "ok"
    assert verdicts.judge_noise("capture", take(TEST_LAYOUT)).status == "problem"
    one_gain_wrong = TEST_LAYOUT.model_copy(update={"eeg_gain": (4, 6, 12, 24)})
    assert "Wrong on input 2." in verdicts.judge_test_signal("capture", take(one_gain_wrong)).text


def test_a_lossy_link_fails_and_a_clock_error_is_measured():
    assert problems("sim") == {}
    assert list(problems("sim:loss=0.05")) == ["link"]
    rate = next(f for f in Doctor(["sim:clock=0.008"]).examine() if f.check == "EEG rate")
    assert float(rate.text.split()[0]) == pytest.approx(504, abs=0.3)


def test_a_held_port_names_its_holder_and_is_not_written_to():
    with CaptureServer(b"", "pty") as server, holding(server.address) as holder:
        assert f"(process {holder.pid})" in problems(server.address)["in use"]
    assert server.commands == b""


def test_a_board_whose_port_is_held_is_told_the_port(monkeypatch):
    monkeypatch.setattr(ports, "holders", lambda port: [])  # as for another user's program
    with CaptureServer(b"", "pty") as server, open_port(server.address):
        advice = problems(f"brainflow:cyton:{server.address}")["in use"]
    assert f"`sudo lsof {server.address}`" in advice


def test_the_log_times_each_closing_command():
    link = SimpleNamespace(virtual=False, command_gap_s=0.0, read=Mock(side_effect=DeviceError))
    link.open = link.write = link.close = Mock()
    bench = SelfTest("port", link, count().__next__)
    with pytest.raises(DeviceError):
        bench.run()
    closing = [when for when, _, _ in bench.traffic[1:]]
    assert closing == sorted(set(closing))


def test_services_that_grab_ports_come_with_their_fix():
    finding = ports.held_by("/dev/rfcomm0", [ports.Process(7, "ModemManager", frozenset())])
    assert "systemctl disable --now ModemManager" in finding.text


@pytest.mark.parametrize(
    ("joined", "advice"), [(False, "usermod -aG dialout"), (True, "Log in again")]
)
def test_a_missing_group_comes_with_its_fix(joined, advice, monkeypatch):
    """Root may open anything, so the system's answers are made up here."""
    import pwd

    members = [pwd.getpwuid(os.getuid()).pw_name] * joined
    port = os.stat_result((stat.S_IFCHR | 0o660, 0, 0, 1, 0, 20, 0, 0, 0, 0))
    with monkeypatch.context() as patch:
        patch.setattr(ports.Path, "stat", lambda _: port)
        patch.setattr(os, "access", lambda *_: False)
        patch.setattr(grp, "getgrgid", lambda gid: grp.struct_group(("dialout", "", gid, members)))
        finding = ports.check_port("/dev/rfcomm0")
    assert advice in finding.text


def test_bluetooth_is_examined(monkeypatch):
    def bluetooth():
        (finding,) = (f for f in Doctor([]).examine() if f.subject == "Bluetooth")
        return f"{finding.status}: {finding.text}"

    assert "D-Bus" in bluetooth()
    with PrivateBus() as bus:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus.address)
        assert "Install BlueZ" in bluetooth()
        with StandInBluez(bus.address, adapter=False):
            assert "no Bluetooth adapter" in bluetooth()
        with StandInBluez(bus.address):
            assert bluetooth().startswith("ok")


def test_what_is_no_port_is_a_problem(tmp_path):
    assert "There is no port" in problems(str(tmp_path / "rfcomm9"))["link"]
    assert "not a serial port" in problems(os.devnull)["link"]


def test_swapped_modules_are_found_and_the_right_order_is_saved(hybridctl):
    with served_modules("motor", "tap=3@2,tap=6@1") as ((first, second), _):
        done = hybridctl.ok(f"identify -d {first} -d {second} --save")
    assert done.stdout.split() == ["-d", second, "-d", first]
    assert f"{second}, which is recorded as C4" in done.stderr
    assert load_settings().devices == (second, first)


def test_taps_in_order_are_right_and_unclear_ones_prove_nothing():
    told = []
    assert not identify(Plan(["sim:tap=1@1,tap=4@2"], speed=100), 10, told.append).swapped
    with pytest.raises(HybridctlError, match="No module felt a clear tap"):
        identify(Plan(["sim:tap=1"], speed=100), 5, told.append)
    assert "shook alike" in told[-1]
