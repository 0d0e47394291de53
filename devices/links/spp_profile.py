"""The Serial Port Profile, as a client of BlueZ.

A program registers an `org.bluez.Profile1` object and asks for a connection; BlueZ looks up the
channel, connects, and passes the socket to that object. This needs neither root nor Python's
`AF_BLUETOOTH`. BlueZ accepts one registration for a UUID on the whole computer, so all the links
of a process share one, which is given up when the last of them closes.
"""

import asyncio
import os
from contextlib import suppress

from dbus_fast import Message, MessageType, Variant

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.links.bluez import (
    DEVICE,
    SERIAL_PORT_UUID,
    Bluez,
    BluezError,
    bluez_session,
)

_PATH = "/hybridctl/serial_port"
_CONNECT_TIMEOUT_S = 20.0
_HANDOVER_TIMEOUT_S = 5.0
SEARCH_S = 10.0  # one Bluetooth inquiry


class SerialProfile:
    """Its methods run on the background loop."""

    def __init__(self) -> None:
        self._bluez: Bluez | None = None
        self._changing = asyncio.Lock()
        self._users = 0
        self._awaited: dict[str, asyncio.Future[int]] = {}  # by the device's path
        self.dismissed: set[str] = set()  # devices that BlueZ has asked us to let go

    async def connect(self, address: str) -> tuple[str, int]:
        """Return the device's path and its socket's descriptor. Follow with `disconnect`."""
        path = await _find(address)
        self._users += 1
        arrival = self._awaited[path] = asyncio.get_running_loop().create_future()
        self.dismissed.discard(path)
        try:
            bluez = await self._registered()
            connect = f"{DEVICE}.ConnectProfile"
            await bluez.call(path, connect, "s", SERIAL_PORT_UUID, timeout=_CONNECT_TIMEOUT_S)
            return path, await asyncio.wait_for(arrival, _HANDOVER_TIMEOUT_S)
        except BaseException as error:
            if not arrival.cancel() and not arrival.cancelled():
                os.close(arrival.result())
            await self.disconnect(path)
            if isinstance(error, BluezError | TimeoutError):
                raise DeviceError(_explain(address, error)) from error
            raise
        finally:
            if self._awaited.get(path) is arrival:
                del self._awaited[path]

    async def disconnect(self, path: str) -> None:
        self._users -= 1
        if self._bluez is not None:
            with suppress(BluezError):
                await self._bluez.call(
                    path, f"{DEVICE}.DisconnectProfile", "s", SERIAL_PORT_UUID, timeout=2.0
                )
        async with self._changing:
            if not self._users and self._bluez is not None:
                bluez, self._bluez = self._bluez, None
                await bluez.close()  # leaving the bus ends the registration

    async def _registered(self) -> Bluez:
        """Registers each time, since a BlueZ that has restarted knows nothing of us."""
        async with self._changing:
            if self._bluez is None or not self._bluez.bus.connected:
                self._bluez = await Bluez.connect()
                self._bluez.bus.add_message_handler(self._answer)
            elif self._users > 1:
                with suppress(BluezError):  # refused while the first registration stands
                    await _register(self._bluez)
                return self._bluez
            await _register(self._bluez)
            return self._bluez

    def _answer(self, call: Message) -> Message | None:
        if call.message_type != MessageType.METHOD_CALL or call.path != _PATH:
            return None
        if call.member == "NewConnection":
            path, descriptor = call.body[0], call.unix_fds[call.body[1]]
            arrival = self._awaited.get(path)
            if arrival is None or arrival.done():
                os.close(descriptor)
                return Message.new_error(call, "org.bluez.Error.Rejected", "not asked for")
            arrival.set_result(descriptor)
        elif call.member == "RequestDisconnection":
            self.dismissed.add(call.body[0])
        elif call.member != "Release":
            return None
        return Message.new_method_return(call)


async def _register(bluez: Bluez) -> None:
    options = {
        "Name": Variant("s", "hybridctl"),
        "Role": Variant("s", "client"),  # so that nothing listens for other devices
        "AutoConnect": Variant("b", False),
    }
    register = "org.bluez.ProfileManager1.RegisterProfile"
    await bluez.call("/org/bluez", register, "osa{sv}", _PATH, SERIAL_PORT_UUID, options)


async def _find(address: str) -> str:
    """The device's path, after a search if BlueZ has not met it yet."""
    async with bluez_session() as bluez:
        adapters = await bluez.powered_adapters()

        async def known() -> list[str]:
            devices = await bluez.objects(DEVICE)
            paths = [
                path
                for path, device in devices.items()
                if device["Address"].upper() == address and path.rpartition("/")[0] in adapters
            ]
            return sorted(paths, key=lambda path: not devices[path].get("Paired"))

        if paths := await known():
            return paths[0]
        with suppress(TimeoutError):
            async with bluez.discovering(next(iter(adapters))), asyncio.timeout(SEARCH_S):
                while not (paths := await known()):
                    await asyncio.sleep(0.5)
                return paths[0]
    raise DeviceError(
        f"No Bluetooth device has the address {address}. Switch the module on, find it with "
        "`hybridctl scan`, and pair it once in `bluetoothctl`."
    )


def _explain(address: str, error: BluezError | TimeoutError) -> str:
    if not isinstance(error, BluezError):
        return f"BlueZ reached {address} but passed no connection on. Restart the module."
    words = f"{error.reason} {error.detail}".lower().replace(" ", "").replace("-", "")
    if "alreadyregistered" in words or "alreadyexists" in words:
        return (
            "Another program holds Bluetooth's serial port profile. "
            "Close it; if it is hybridctl, `hybridctl stop` ends it."
        )
    if any(word in words for word in ("authentication", "keymissing", "permissiondenied")):
        return f"{address} is not paired. In `bluetoothctl`, run `pair {address}`."
    if any(word in words for word in ("notavailable", "unavailable", "notsupported")):
        return (
            f"{address} offers no serial port. Check that it is the module, and on. "
            f"For a BLE bridge, use ble://{address}."
        )
    if any(word in words for word in ("inprogress", "busy", "alreadyconnected")):
        return f"{address} is busy with another connection. Close that, or restart the module."
    if error.reason in ("Failed", "NoReply", "UnknownObject"):
        return (
            f"{address} does not answer ({error.detail}). "
            "Check that the module is on, charged, in range and paired."
        )
    return str(error)
