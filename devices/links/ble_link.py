"""ble://ADDRESS: a module behind a BLE bridge with the Nordic UART service, through bleak."""

import asyncio
import sys
import threading
from concurrent.futures import CancelledError, Future
from contextlib import suppress

from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic

from hybridctl.devices.base.device import Clock, DeviceError
from hybridctl.devices.links import background
from hybridctl.devices.links.threaded import ThreadedLink

UART_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
_TO_MODULE = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
_FROM_MODULE = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

SEARCH_S = 8.0
_CONNECT_TIMEOUT_S = 12.0
_WRITE_TIMEOUT_S = 2.0
_DISCONNECT_TIMEOUT_S = 3.0

one_search = asyncio.Lock()  # BlueZ refuses a second search from the same program

_Outbox = asyncio.Queue[bytes | None]  # None ends the connection


class BleLink(ThreadedLink):
    def __init__(self, spec: str, address: str, clock: Clock) -> None:
        super().__init__(spec, clock)
        self._address = address
        self._outbox: _Outbox = asyncio.Queue()
        self._closing = threading.Event()
        self._handover = threading.Lock()  # `close` may be called while another thread opens
        self._serving: Future[None] | None = None

    def open(self) -> None:
        closing = self._closing = threading.Event()
        outbox = self._outbox = asyncio.Queue()
        try:
            client, line = background.run(self._connect(outbox), closing)
        except CancelledError:
            raise self._abandoned() from None
        with self._handover:
            self._failure = None
            self._serving = background.start(self._serve(client, line, outbox, closing))
        if closing.is_set():
            self.close()
            raise self._abandoned()

    def write(self, data: bytes, now: float) -> None:
        background.loop().call_soon_threadsafe(self._outbox.put_nowait, data)

    def close(self) -> None:
        with self._handover:
            self._closing.set()
            if self._serving is not None:
                background.loop().call_soon_threadsafe(self._outbox.put_nowait, None)
                self._serving.result()
            self._serving = None

    async def _connect(self, outbox: _Outbox) -> tuple[BleakClient, BleakGATTCharacteristic]:
        await check_adapter()
        client = None
        try:
            async with one_search:
                device = await BleakScanner.find_device_by_address(self._address, SEARCH_S)
            if device is None:
                raise DeviceError(
                    f"No BLE device has the address {self._address}. Check that the bridge is on "
                    "and that nothing else is connected to it; `hybridctl scan` lists bridges."
                )
            client = BleakClient(
                device, lambda _: outbox.put_nowait(None), timeout=_CONNECT_TIMEOUT_S
            )
            await client.connect()
            if (line := client.services.get_characteristic(_TO_MODULE)) is None:
                raise DeviceError(
                    f"{self.spec} has no Nordic UART service, so it is not a bridge. "
                    "For a module with no bridge, use bt://ADDRESS or its serial port."
                )
            await client.start_notify(_FROM_MODULE, lambda _, data: self._deliver(bytes(data)))
            while not outbox.empty():  # bleak reports an attempt that it retried as a disconnection
                outbox.get_nowait()
            return client, line
        except BaseException as error:
            if client is not None:
                await _disconnect(client)
            if isinstance(error, Exception) and not isinstance(error, DeviceError):
                raise DeviceError(
                    f"Cannot connect to {self.spec} ({describe(error)}). "
                    "Check that Bluetooth and the bridge are on; `hybridctl doctor` says more."
                ) from error
            raise

    async def _serve(
        self,
        client: BleakClient,
        line: BleakGATTCharacteristic,
        outbox: _Outbox,
        closing: threading.Event,
    ) -> None:
        failure = "the bridge disconnected"
        confirmed = "write-without-response" not in line.properties
        try:
            while (data := await outbox.get()) is not None:
                size = line.max_write_without_response_size
                for start in range(0, len(data), size):
                    async with asyncio.timeout(_WRITE_TIMEOUT_S):
                        await client.write_gatt_char(line, data[start : start + size], confirmed)
        except Exception as error:  # each of bleak's back ends has its own
            failure = describe(error)
        await _disconnect(client)  # notifications that are still on their way arrive meanwhile
        if not closing.is_set():
            self._failure = failure


async def check_adapter() -> None:
    """On Linux, BlueZ itself gives clearer reasons than bleak passes on."""
    if sys.platform == "linux":
        from hybridctl.devices.links.bluez import check_bluetooth

        await check_bluetooth()


def describe(error: Exception) -> str:
    return str(error.args[0]) if error.args and isinstance(error.args[0], str) else repr(error)


async def _disconnect(client: BleakClient) -> None:
    with suppress(Exception):
        await asyncio.wait_for(client.disconnect(), _DISCONNECT_TIMEOUT_S)
