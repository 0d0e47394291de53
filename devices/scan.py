"""Lists what could be a device. No port is opened, and nothing is connected to."""

import asyncio
import re
import sys
from dataclasses import dataclass, field
from typing import Any

from bleak import BleakScanner
from serial.tools.list_ports import comports

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.links import background, ble_link

_WINDOWS_ADDRESS = re.compile(r"BTHENUM.*[&\\]([0-9A-F]{12})_", re.IGNORECASE)


@dataclass(frozen=True)
class Found:
    device: str  # as --device takes it
    kind: str  # "serial", "bt", "ble" or "lsl"
    name: str
    detail: str


@dataclass
class Scan:
    devices: list[Found] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what could not be searched, and the fix


def scan(seconds: float = 4.0) -> Scan:
    """Blocks while the radio listens. With 0 s, only ports and known devices are listed."""
    result = Scan(serial_ports())
    searches = [_classic(seconds)] if sys.platform == "linux" else []
    searches += [_low_energy(seconds)] if seconds else []
    for search in [background.start(search) for search in searches]:
        try:
            result.devices += search.result()
        except DeviceError as error:
            if str(error) not in result.notes:
                result.notes.append(str(error))
    return result


def serial_ports() -> list[Found]:
    ports = [describe_port(port.device, port.description, port.hwid) for port in sorted(comports())]
    return [port for port in ports if port is not None]


def lsl_streams() -> list[Found]:
    """This asks the whole network, so it is never part of `scan`."""
    from hybridctl.devices.lsl.directory import list_streams

    return [Found(spec, "lsl", kind, detail) for spec, kind, detail in list_streams()]


def describe_port(device: str, description: str, hardware_id: str) -> Found | None:
    """None for ports that wait for incoming Bluetooth, and for those with no hardware behind."""
    name, detail = ("" if text == "n/a" else text for text in (description, hardware_id))
    if device.endswith("Bluetooth-Incoming-Port") or (
        device.startswith("/dev/ttyS") and not detail
    ):
        return None
    if windows := _WINDOWS_ADDRESS.search(hardware_id):
        if not int(windows[1], 16):
            return None
        detail = f"Bluetooth {bytes.fromhex(windows[1]).hex(':').upper()}"
    return Found(device, "serial", name, detail)


async def _classic(seconds: float) -> list[Found]:
    from hybridctl.devices.links.bluez import DEVICE, SERIAL_PORT_UUID, bluez_session

    async with bluez_session() as bluez:
        adapter = next(iter(await bluez.powered_adapters()))
        if seconds:
            async with bluez.discovering(adapter):
                await asyncio.sleep(seconds)
                devices = await bluez.objects(DEVICE)  # signal strengths go when the search ends
        else:
            devices = await bluez.objects(DEVICE)
    found = {}
    for device in devices.values():
        serial = SERIAL_PORT_UUID in device.get("UUIDs", ())
        if serial or "Class" in device:  # only a Bluetooth Classic device has a class
            detail = _join(
                serial and "serial port",
                "paired" if device.get("Paired") else "not paired",
                device.get("Connected") and "connected",
                "RSSI" in device and f"{device['RSSI']} dBm",
            )
            spec = f"bt://{device['Address']}"
            found[not serial, spec] = Found(spec, "bt", device.get("Name", ""), detail)
    return [found[key] for key in sorted(found)]


async def _low_energy(seconds: float) -> list[Found]:
    await ble_link.check_adapter()
    try:
        async with ble_link.one_search:
            heard = await BleakScanner.discover(seconds, return_adv=True)
    except Exception as error:  # each of bleak's back ends has its own
        raise DeviceError(
            f"Cannot search for BLE devices ({ble_link.describe(error)}). "
            "Switch Bluetooth on, and allow this terminal to use it."
        ) from error
    found = {}
    for device, advertisement in heard.values():
        bridge = ble_link.UART_SERVICE in advertisement.service_uuids
        name = advertisement.local_name or device.name or ""
        # BlueZ also reports the Classic devices that the other search finds meanwhile.
        classic = sys.platform == "linux" and "Class" in device.details["props"]
        if bridge or (name and not classic):
            detail = _join(bridge and "UART bridge", f"{advertisement.rssi} dBm")
            spec = f"ble://{device.address}"
            found[not bridge, spec] = Found(spec, "ble", name, detail)
    return [found[key] for key in sorted(found)]


def _join(*facts: Any) -> str:
    return ", ".join(filter(None, facts))
