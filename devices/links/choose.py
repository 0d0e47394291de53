"""Picks the link for a device as the user named it."""

import os
import re
import sys
from urllib.parse import urlsplit

from hybridctl.devices.base.device import Clock
from hybridctl.devices.links.link import Link
from hybridctl.devices.links.serial_link import SerialLink
from hybridctl.processing.errors import InputError

KINDS = (
    "a port, socket://HOST:PORT, bt://ADDRESS, ble://ADDRESS, lsl:NAME, brainflow:BOARD, "
    "sim or replay:FILE"
)

_ADDRESS = re.compile(r"[0-9A-F]{2}([:-][0-9A-F]{2}){5}", re.IGNORECASE)
_APPLE_ID = re.compile(r"[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}", re.IGNORECASE)
_NETWORK_URLS = ("socket", "rfc2217")
_OTHER_PYSERIAL_URLS = ("alt", "cp2110", "hwgrep", "loop", "spy")
_SPP_ELSEWHERE = {
    "darwin": "Pair the module in System Settings, then give its port, such as -d /dev/cu.NAME",
    "win32": "Pair the module in Settings, then give its outgoing port, such as -d COM5",
}


def link_for(spec: str, clock: Clock) -> Link:
    """Nothing is opened yet. Raises `InputError` for a name that can never work."""
    scheme = scheme_of(spec)
    if scheme == "bt":
        address = bluetooth_address(spec)
        if sys.platform != "linux":
            advice = _SPP_ELSEWHERE.get(sys.platform, "Pair the module, then give its serial port")
            raise InputError(f"bt:// works on Linux only. {advice}; `hybridctl scan` lists ports.")
        from hybridctl.devices.links.spp_link import SppLink

        return SppLink(spec, address, clock)
    if scheme == "ble":
        from hybridctl.devices.links.ble_link import BleLink

        return BleLink(spec, bluetooth_address(spec), clock)
    if _ADDRESS.fullmatch(spec):
        raise InputError(f"Write the address as bt://{spec}, or as ble://{spec} for a BLE bridge.")
    if scheme in _NETWORK_URLS:
        _check_host_and_port(spec)
    elif not spec.strip() or (scheme and scheme not in _OTHER_PYSERIAL_URLS):
        raise InputError(f"'{spec}' is not a kind of device. Give {KINDS}.")
    return SerialLink(spec, clock)


def scheme_of(spec: str) -> str:
    """'bt' for bt://…, and '' for a port."""
    scheme, found, _ = spec.partition("://")
    return scheme.lower() if found else ""


def identity(spec: str) -> str:
    """Equal for two spellings of one device, such as a port and a symbolic link to it."""
    if scheme_of(spec) in ("bt", "ble"):
        return bluetooth_address(spec)
    return os.path.normcase(os.path.realpath(spec)) if ":" not in spec or spec[0] == "/" else spec


def bluetooth_address(spec: str) -> str:
    """The address in a bt:// or ble:// name, as the system writes it."""
    address = spec.partition("://")[2].rstrip("/").upper()
    if _ADDRESS.fullmatch(address):
        return address.replace("-", ":")
    if scheme_of(spec) == "ble" and _APPLE_ID.fullmatch(address):  # macOS hides addresses
        return address
    raise InputError(
        f"'{spec}' has no Bluetooth address. Write it as {scheme_of(spec)}://00:11:22:AA:BB:CC; "
        "`hybridctl scan` lists the addresses."
    )


def _check_host_and_port(spec: str) -> None:
    try:
        url = urlsplit(spec)
        complete = bool(url.hostname and url.port)
    except ValueError:
        complete = False
    if not complete:
        raise InputError(f"'{spec}' needs a host and a port, as socket://127.0.0.1:7000.")
