"""bt:// and ble:// against a stand-in BlueZ. No radio is used."""

import socket
import sys
import threading
import time
from contextlib import nullcontext

import h5py
import numpy as np
import pytest

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.links import ble_link, spp_profile
from hybridctl.devices.links.choose import link_for
from hybridctl.devices.scan import Found, scan
from hybridctl.processing.errors import InputError
from hybridctl.sessions.ipc.commands import Stop
from support import wait_until
from support.bluez import PrivateBus, Radio, StandInBluez
from support.modules import ask_recorder, served_modules, streaming_counts

FIRST, SECOND = "00:00:5E:00:53:01", "00:00:5E:00:53:02"
KINDS = pytest.mark.parametrize("kind", ["bt", "ble"])


@pytest.fixture
def bus(monkeypatch):
    with PrivateBus() as private:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", private.address)
        yield private


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        yield listener


def radio_for(server, kind, **options):
    return Radio(FIRST, kind, f"socket://127.0.0.1:{server.getsockname()[1]}", **options)


def link_to(kind, address=FIRST):
    return link_for(f"{kind}://{address.lower()}", time.monotonic)


def read_until_lost(link):
    received = []

    def lost():
        try:
            received.extend(data for _, data in link.read(0))
        except DeviceError as error:
            return str(error)

    message = wait_until(lost)
    return b"".join(received), message


@KINDS
def test_two_modules_record_and_one_reconnects(kind, bus, hybridctl, tmp_path):
    with served_modules("motor") as (servers, modules):
        radios = [Radio(a, kind, s) for a, s in zip((FIRST, SECOND), servers, strict=True)]
        with StandInBluez(bus.address, *radios) as bluez:
            run = hybridctl.start(f"record -d {kind}://{FIRST} -d {kind}://{SECOND} -o s.h5")
            wait_until(lambda: min(streaming_counts()) > 500)
            bluez.drop(radios[0])
            wait_until(lambda: radios[0].connections == 2)
            before = wait_until(lambda: streaming_counts()[0])
            wait_until(lambda: streaming_counts()[0] > before + 500)
            ask_recorder(Stop())
            assert run.wait(120) == 0, run.stderr.read()
            assert [radio.connections for radio in radios] == [2, 1]
            wait_until(lambda: not any(module.running for module in modules))
    with h5py.File(tmp_path / "s.h5") as session:
        dropped, other = session["streams/eeg0"], session["streams/eeg1"]
        assert 250 < dropped["gaps"][0, 0] <= dropped["gaps"][-1, 0] < len(dropped["time"]) - 250
        assert np.all(np.diff(dropped["time"]) > 0)
        assert len(other["gaps"]) == 0


def test_scan_lists_both_kinds_and_connects_to_neither(bus, hybridctl):
    radios = Radio(FIRST, "bt", known=False), Radio(SECOND, "ble", known=False)
    with StandInBluez(bus.address, *radios) as bluez:
        found = hybridctl.json("scan --seconds 2")
    assert [Found(**device) for device in found["devices"] if device["kind"] != "serial"] == [
        Found(f"bt://{FIRST}", "bt", "Module", "serial port, not paired, -55 dBm"),
        Found(f"ble://{SECOND}", "ble", "Bridge", "UART bridge, -55 dBm"),
    ]
    assert found["notes"] == []
    searching = {"GetManagedObjects", "SetDiscoveryFilter", "StartDiscovery", "StopDiscovery"}
    assert set(bluez.calls) == searching


@KINDS
def test_every_byte_passes_both_ways_and_again_after_reopening(kind, bus, server):
    content = bytes(range(256))
    with StandInBluez(bus.address, radio_for(server, kind, known=False)):
        link = link_to(kind)
        for _ in range(2):
            link.open()
            with server.accept()[0] as module:
                link.write(content, 0)
                assert module.recv(256, socket.MSG_WAITALL) == content
                module.sendall(content * 20)
            assert read_until_lost(link)[0] == content * 20
            link.close()


@KINDS
def test_what_was_written_is_sent_before_closing(kind, bus, server):
    with StandInBluez(bus.address, radio_for(server, kind)):
        link = link_to(kind)
        link.open()
        link.write(b"P\rD\r", 0)
        link.close()
        with server.accept()[0] as module:
            assert module.recv(100, socket.MSG_WAITALL) == b"P\rD\r"


@KINDS
def test_a_device_that_vanishes_in_a_write_loses_nothing(kind, bus, server):
    last_words = b"samples" * 500
    radio = radio_for(server, kind, last_words=last_words)
    with StandInBluez(bus.address, radio):
        link = link_to(kind)
        link.open()
        with server.accept()[0] as module:
            link.write(b"S\r" * 50, 0)
            if kind == "bt":  # closing with a write unread resets the connection
                module.recv(1)
                module.sendall(last_words)
                module.close()
            received, message = read_until_lost(link)
        link.write(b"P\r", 0)
        link.close()
    assert received == last_words
    assert f"{kind}://{FIRST.lower()} was lost" in message


@KINDS
@pytest.mark.parametrize(
    ("bluez", "advice"),
    [
        ("no bus", "systemctl start dbus"),
        ("no service", "systemctl enable --now bluetooth"),
        ({"adapter": False}, "no Bluetooth adapter"),
        ({"powered": False}, "bluetoothctl power on"),
    ],
)
def test_missing_bluetooth_is_explained(kind, bluez, advice, bus):
    if bluez == "no bus":
        bus.stop()
    with StandInBluez(bus.address, **bluez) if isinstance(bluez, dict) else nullcontext():
        link = link_to(kind)
        with pytest.raises(DeviceError, match=advice):
            link.open()
        link.close()
        (note,) = scan(0.1).notes
    assert advice in note


@KINDS
def test_an_unknown_address_is_explained(kind, bus, monkeypatch):
    monkeypatch.setattr(spp_profile, "SEARCH_S", 0.3)
    monkeypatch.setattr(ble_link, "SEARCH_S", 0.3)
    with (
        StandInBluez(bus.address, Radio(FIRST, kind)),
        pytest.raises(DeviceError, match=f"has the address {SECOND}.*hybridctl scan"),
    ):
        link_to(kind, SECOND).open()


@pytest.mark.parametrize(
    ("asked", "kind", "options", "message"),
    [
        ("bt", "bt", {"in_range": False}, "does not answer"),
        ("bt", "ble", {}, "use ble://"),
        ("ble", "ble", {"uart": False}, "no Nordic UART service"),
    ],
)
def test_the_wrong_kind_of_device_is_explained(asked, kind, options, message, bus, server):
    radio = radio_for(server, kind, **options)
    with StandInBluez(bus.address, radio):
        with pytest.raises(DeviceError, match=message):
            link_to(asked).open()
        wait_until(lambda: radio.line is None)


def test_a_failed_command_leaves_no_file(bus, hybridctl, tmp_path):
    bus.stop()
    assert "D-Bus" in hybridctl.refuses(f"record -d bt://{FIRST} -o s.h5", code=1)
    assert not list(tmp_path.iterdir())


def test_a_second_program_is_told_who_holds_the_profile(bus, server, hybridctl):
    with StandInBluez(bus.address, radio_for(server, "bt"), Radio(SECOND, "bt")):
        link = link_to("bt")
        link.open()
        done = hybridctl.run(f"doctor -d bt://{SECOND}")
        link.close()
    assert (done.returncode, "Another program holds" in done.stdout) == (1, True)


def test_bluez_can_ask_for_a_disconnection(bus, server):
    radio = radio_for(server, "bt")
    with StandInBluez(bus.address, radio) as bluez:
        link = link_to("bt")
        link.open()
        bluez.ask_to_disconnect(radio)
        assert "disconnected on this computer" in read_until_lost(link)[1]
        link.close()


@KINDS
def test_the_link_returns_after_bluez_restarts(kind, bus, server):
    link = link_to(kind)
    for _ in range(2):
        with StandInBluez(bus.address, radio_for(server, kind)):
            link.close()
            link.open()
            module = server.accept()[0]
            link.write(b"S\r", 0)
            assert module.recv(2, socket.MSG_WAITALL) == b"S\r"
        module.close()
    link.close()


@KINDS
def test_closing_ends_a_search(kind, bus):
    with StandInBluez(bus.address) as bluez:
        link = link_to(kind)
        closer = threading.Thread(
            target=lambda: wait_until(lambda: "StartDiscovery" in bluez.calls) and link.close()
        )
        closer.start()
        with pytest.raises(DeviceError, match="closed while"):
            link.open()
        closer.join()
        wait_until(lambda: "StopDiscovery" in bluez.calls)


@pytest.mark.parametrize(("platform", "port"), [("darwin", "/dev/cu"), ("win32", "COM5")])
def test_other_platforms_are_sent_to_the_serial_port(platform, port, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(InputError, match=port):
        link_to("bt")
