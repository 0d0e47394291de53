import errno
import os
import sys
import threading
import time
import tty
from types import SimpleNamespace

import pytest
from serial import SerialException

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.links import port_guard
from hybridctl.devices.links.choose import link_for
from hybridctl.devices.links.polled import PolledLink
from hybridctl.devices.links.serial_link import explain_failure
from hybridctl.devices.scan import describe_port
from hybridctl.processing.errors import InputError
from support import wait_until
from support.capture_server import CaptureServer


class FailsToWrite(PolledLink):
    """Bytes arrive during a write, which then fails."""

    def _connect(self, closing):
        waiting, self.closed = [], threading.Event()

        def write(_):
            waiting.extend([b"c", b"b", b"a"])
            raise OSError(errno.EIO, "Input/output error")

        read = lambda _: waiting.pop() if waiting else b""  # noqa: E731
        return SimpleNamespace(read=read, write=write, close=self.closed.set)


def test_a_failed_write_hands_over_what_was_waiting():
    link = FailsToWrite("port", time.monotonic)
    link.open()
    link.write(b"S\r", 0)
    wait_until(link.closed.is_set)
    assert [data for _, data in link.read(0)] == [b"a", b"b", b"c"]
    with pytest.raises(DeviceError, match="Input/output error"):
        link.read(0)
    link.close()


def test_a_port_is_locked_until_it_is_closed():
    near, far = os.openpty()
    tty.setraw(far)
    first, second = (link_for(os.ttyname(far), time.monotonic) for _ in range(2))
    first.open()
    with pytest.raises(DeviceError, match="in use by another program"):
        second.open()
    first.close()
    second.open()
    second.write(b"D\r", 0)
    second.close()
    assert os.read(near, 10) == b"D\r"
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(("first", "other"), [("left", "right"), ("left", None), (None, "right")])
def test_a_port_that_became_another_adapter_is_not_reopened(first, other, monkeypatch):
    near, far = os.openpty()
    listed = SimpleNamespace(device=os.ttyname(far), serial_number=first)
    monkeypatch.setattr(port_guard, "comports", lambda: [listed])
    link = link_for(listed.device, time.monotonic)
    link.open()
    link.close()
    listed.serial_number = other
    with pytest.raises(DeviceError, match="another USB adapter"):
        link.open()
    listed.serial_number = first
    link.open()
    link.close()
    os.close(near)
    os.close(far)


def made(path):
    return os.lstat(path).st_ctime_ns


def restamp(path):
    """Give it a later ctime, as one made anew has. Which pty comes next is not ours to choose."""
    before = made(path)
    wait_until(lambda: os.lchown(path, -1, -1) or made(path) > before)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux dates its ptys")
@pytest.mark.parametrize("through_link", [False, True])
def test_a_pty_whose_name_was_recycled_is_not_reopened(through_link, tmp_path):
    with CaptureServer(b"", "pty") as server:
        (alias := tmp_path / "module").symlink_to(server.address)
        link = link_for(str(alias) if through_link else server.address, time.monotonic)
        for _ in range(2):  # the same pty may be opened again
            link.open()
            link.write(b"P\r", 0)
            link.close()
        wait_until(lambda: restamp(server.address) or made(server.address) > made(alias))
        with pytest.raises(DeviceError, match="another program's terminal"):
            link.open()
        if through_link:  # a bridge such as socat was started again, and renewed its link
            alias.unlink()
            alias.symlink_to(server.address)
            link.open()
            link.close()


def test_a_file_is_not_written_to(tmp_path):
    (file := tmp_path / "session.h5").write_text("precious")
    with pytest.raises(DeviceError, match="replay:FILE"):
        link_for(str(file), time.monotonic).open()
    assert file.read_text() == "precious"


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("", "not a kind of device"),
        ("tcp://127.0.0.1:1", "socket://HOST:PORT"),
        ("socket://127.0.0.1", "needs a host and a port"),
        ("socket://127.0.0.1:99999", "needs a host and a port"),
        ("bt://module", "no Bluetooth address"),
        ("ble://", "no Bluetooth address"),
        ("00:00:5E:00:53:01", "bt://00:00:5E:00:53:01"),
    ],
)
def test_names_that_cannot_work_are_refused(spec, advice):
    with pytest.raises(InputError, match=advice):
        link_for(spec, time.monotonic)


@pytest.mark.parametrize(
    ("windows_error", "advice"),
    [
        ("FileNotFoundError(2, 'Das System kann die Datei nicht finden.', None, 2)", "no port"),
        ("PermissionError(13, 'Access is denied.', None, 5)", "in use"),
        ("OSError(22, 'The semaphore timeout period has expired.', None, 121)", "in range"),
    ],
)
def test_errors_as_pyserial_words_them_on_windows(windows_error, advice):
    error = SerialException(f"could not open port 'COM5': {windows_error}")
    assert advice in explain_failure("COM5", error)


def test_only_outgoing_bluetooth_ports_are_listed():
    service = r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}_LOCALMFG&0002\7&2A1B&0&"
    outgoing = describe_port("COM5", "Serial over Bluetooth", service + "00005E005301_C00000000")
    assert outgoing.detail == "Bluetooth 00:00:5E:00:53:01"
    assert describe_port("COM6", "Serial over Bluetooth", service + "000000000000_00000000") is None
    assert describe_port("/dev/cu.Bluetooth-Incoming-Port", "n/a", "n/a") is None
    assert describe_port("/dev/rfcomm0", "n/a", "n/a").device == "/dev/rfcomm0"
