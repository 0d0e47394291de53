"""BlueZ, the Bluetooth service of Linux, over D-Bus. Every failure is a `DeviceError`."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from dbus_fast import BusType, Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus

from hybridctl.devices.base.device import DeviceError

SERIAL_PORT_UUID = "00001101-0000-1000-8000-00805f9b34fb"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"

Properties = dict[str, Any]

_TIMEOUT_S = 10.0
_START_BLUEZ = "Install BlueZ, then run `sudo systemctl enable --now bluetooth`."
_NO_BLUEZ = f"BlueZ, the Bluetooth service, is not running. {_START_BLUEZ}"
_POWERED_OFF = (
    "The Bluetooth adapter is switched off. "
    "Run `rfkill unblock bluetooth`, then `bluetoothctl power on`."
)
_COMMON_ERRORS = {
    "ServiceUnknown": _NO_BLUEZ,
    "NameHasNoOwner": _NO_BLUEZ,
    "NoSuchUnit": _NO_BLUEZ,
    "NotReady": _POWERED_OFF,
    "AccessDenied": "You may not use Bluetooth. "
    "Run `sudo usermod -aG bluetooth $USER`, and log in again.",
}


class BluezError(DeviceError):
    """A refused call. `reason` is the last part of the D-Bus error's name."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(
            _COMMON_ERRORS.get(reason)
            or f"BlueZ failed ({reason}: {detail}). Try `sudo systemctl restart bluetooth`."
        )
        self.reason, self.detail = reason, detail


class Bluez:
    def __init__(self, bus: MessageBus) -> None:
        self.bus = bus

    @classmethod
    async def connect(cls) -> "Bluez":
        try:
            bus = MessageBus(bus_type=BusType.SYSTEM, negotiate_unix_fd=True)
            return cls(await asyncio.wait_for(bus.connect(), _TIMEOUT_S))
        except Exception as error:  # OSError, or one of dbus-fast's for a bad address or login
            reason = getattr(error, "strerror", None) or str(error) or "no answer"
            raise DeviceError(
                f"Bluetooth needs the system D-Bus, which cannot be reached ({reason}). "
                "Run `sudo systemctl start dbus bluetooth`; in a container, mount /run/dbus."
            ) from error

    async def close(self) -> None:
        with suppress(Exception):  # the bus may have gone first
            self.bus.disconnect()
            await self.bus.wait_for_disconnect()  # type: ignore[no-untyped-call]

    async def call(
        self, path: str, method: str, signature: str = "", *body: Any, timeout: float = _TIMEOUT_S
    ) -> list[Any]:
        """`method` is the interface and the member, as "org.bluez.Device1.Connect"."""
        interface, _, member = method.rpartition(".")
        message = Message("org.bluez", path, interface, member, signature=signature, body=[*body])
        try:
            reply = await asyncio.wait_for(self.bus.call(message), timeout)
        except TimeoutError as error:
            raise BluezError("NoReply", f"no answer within {timeout:.0f} s") from error
        except (OSError, EOFError) as error:
            raise BluezError("Disconnected", "the system D-Bus went away") from error
        if reply.message_type == MessageType.ERROR:
            reason = (reply.error_name or "").rpartition(".")[2]
            raise BluezError(reason, str(reply.body[0]) if reply.body else "")
        return list(reply.body)

    async def objects(self, interface: str) -> dict[str, Properties]:
        """The properties of every object with this interface, by path."""
        (found,) = await self.call("/", "org.freedesktop.DBus.ObjectManager.GetManagedObjects")
        return {
            path: unpack_variants(interfaces[interface])
            for path, interfaces in sorted(found.items())
            if interface in interfaces
        }

    async def powered_adapters(self) -> dict[str, Properties]:
        """At least one."""
        adapters = await self.objects(ADAPTER)
        if not adapters:
            raise DeviceError(
                "This computer has no Bluetooth adapter. Plug one in; "
                "`bluetoothctl list` should then show it."
            )
        powered = {path: adapter for path, adapter in adapters.items() if adapter.get("Powered")}
        if not powered:
            raise DeviceError(_POWERED_OFF)
        return powered

    @asynccontextmanager
    async def discovering(self, adapter: str) -> AsyncIterator[None]:
        """Look for Bluetooth Classic devices. BlueZ adds an object for each one that it finds."""
        classic = {"Transport": Variant("s", "bredr")}
        await self.call(adapter, f"{ADAPTER}.SetDiscoveryFilter", "a{sv}", classic)
        await self.call(adapter, f"{ADAPTER}.StartDiscovery")
        try:
            yield
        finally:
            with suppress(BluezError):
                await self.call(adapter, f"{ADAPTER}.StopDiscovery")


@asynccontextmanager
async def bluez_session() -> AsyncIterator[Bluez]:
    bluez = await Bluez.connect()
    try:
        yield bluez
    finally:
        await bluez.close()


async def check_bluetooth() -> list[Properties]:
    """Return the powered adapters, or say what stands between this user and one."""
    async with bluez_session() as bluez:
        return list((await bluez.powered_adapters()).values())
