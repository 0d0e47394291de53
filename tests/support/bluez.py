"""A stand-in org.bluez on a private D-Bus, with none of the product's code.

It follows BlueZ's documented interfaces, and its known refusals. Behind each device is a
loopback server that plays the module.
"""

import asyncio
import os
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from support import need_program

SPP = "00001101-0000-1000-8000-00805f9b34fb"
UART = "6e40000{}-b5a3-f393-e0a9-e50e24dcca9e"
ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
MANAGER = "org.freedesktop.DBus.ObjectManager"
PAYLOAD = 180

CONFIG = """<busconfig><listen>{}</listen><auth>EXTERNAL</auth><policy context="default">
<allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>"""


class PrivateBus:
    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()  # pytest's are too long for a socket's name
        self.address = f"unix:path={self._folder.name}/bus"
        config = f"{self._folder.name}/bus.conf"
        with open(config, "w") as file:  # noqa: PTH123
            file.write(CONFIG.format(self.address))
        self._daemon = subprocess.Popen(
            [need_program("dbus-daemon"), f"--config-file={config}", "--nofork", "--print-address"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        assert self._daemon.stdout.readline()
        return self

    def stop(self):
        self._daemon.terminate()
        self._daemon.wait()

    def __exit__(self, *_):
        self.stop()
        self._daemon.stdout.close()
        self._folder.cleanup()


class Refusal(Exception):
    pass


@dataclass
class Radio:
    """A remote device. `server` is the socket:// address of what is behind it."""

    address: str
    kind: str  # "bt" or "ble"
    server: str = ""
    known: bool = True  # otherwise only a search finds it
    in_range: bool = True
    uart: bool = True
    last_words: bytes | None = None  # sent during the next write, which then fails
    connections: int = 0
    line: socket.socket | None = None

    @property
    def path(self):
        return f"{ADAPTER}/dev_{self.address.replace(':', '_')}"


class StandInBluez:
    def __init__(self, bus_address, *radios, adapter=True, powered=True):
        self.calls = []
        self.profile = None  # its owner on the bus, and its path
        self._address, self._radios = bus_address, {radio.path: radio for radio in radios}
        self._objects, self._searching, self._tasks = {}, set(), set()
        self._transports = {}  # what each client searches on
        if adapter:
            self._objects[ADAPTER] = {
                "org.bluez.Adapter1": {
                    "Address": Variant("s", "00:00:5E:00:53:00"),
                    "Powered": Variant("b", powered),
                    "Roles": Variant("as", ["central"]),
                }
            }
        self._objects |= {r.path: {DEVICE: properties(r)} for r in radios if r.known}

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self._run(self._join())
        return self

    def __exit__(self, *_):
        self._run(self._leave())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def drop(self, radio):
        """The device goes out of range."""
        self._loop.call_soon_threadsafe(self._hang_up, radio)

    def ask_to_disconnect(self, radio):
        self._run(self._call_profile("RequestDisconnection", "o", [radio.path]))

    def _run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(60)

    def _spawn(self, work):
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _join(self):
        self._bus = await MessageBus(self._address, negotiate_unix_fd=True).connect()
        self._bus.add_message_handler(self._receive)
        await self._bus.request_name("org.bluez")
        self._spawn(self._advertise())

    async def _leave(self):
        for radio in self._radios.values():
            self._hang_up(radio)
        await asyncio.sleep(0)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        with suppress(Exception):
            self._bus.disconnect()
            await self._bus.wait_for_disconnect()

    def _receive(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        self.calls.append(call.member)
        self._spawn(self._answer(call))
        return True

    async def _answer(self, call):
        try:
            signature, handler = METHODS[f"{call.interface}.{call.member}"]
            assert call.signature == signature
            result = await handler(self, call, self._radios.get(call.path[: len(ADAPTER) + 22]))
            reply = Message.new_method_return(call, *result or ())
        except Refusal as refusal:
            reply = Message.new_error(call, f"org.bluez.Error.{refusal.args[0]}", refusal.args[1])
        self._send(reply)

    def _send(self, message):
        if self._bus.connected:
            self._bus.send(message).add_done_callback(lambda f: f.cancelled() or f.exception())

    def _add(self, path, interface, values):
        self._objects[path] = {interface: values}
        body = [path, self._objects[path]]
        self._send(Message.new_signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", body))

    def _change(self, path, interface, **values):
        self._objects[path][interface].update(values)
        names = "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as"
        self._send(Message.new_signal(path, *names, [interface, values, []]))

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.05)
            for path, radio in self._radios.items():
                if self._is_sought(radio) and radio.in_range and radio.line is None:
                    if path not in self._objects:
                        self._add(path, DEVICE, properties(radio))
                    self._change(path, DEVICE, RSSI=Variant("n", -55))

    def _is_sought(self, radio):
        finders = ("auto", "bredr" if radio.kind == "bt" else "le")
        return any(self._transports.get(client, "auto") in finders for client in self._searching)

    def _dial(self, radio):
        if not radio.in_range:
            raise Refusal("Failed", "br-connection-page-timeout")
        radio.line = socket.create_connection(("127.0.0.1", int(radio.server.rsplit(":", 1)[1])))
        radio.connections += 1
        self._change(radio.path, DEVICE, Connected=Variant("b", True))

    def _hang_up(self, radio):
        if radio.line is not None:
            line, radio.line = radio.line, None
            self._loop.remove_reader(line)
            with line, suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)
            no = Variant("b", False)
            self._change(radio.path, DEVICE, ServicesResolved=no, Connected=no)

    def _notify(self, radio, data):
        path = f"{radio.path}/service000a/char000d"
        for start in range(0, len(data), PAYLOAD):
            self._change(path, CHARACTERISTIC, Value=Variant("ay", data[start : start + PAYLOAD]))

    def _relay(self, radio):
        with suppress(OSError):
            if data := radio.line.recv(4096):
                return self._notify(radio, data)
        return self._hang_up(radio)

    async def _call_profile(self, member, signature, body, fds=()):
        names = *self.profile, "org.bluez.Profile1", member
        return await self._bus.call(
            Message(*names, signature=signature, body=body, unix_fds=[*fds])
        )

    async def list_objects(self, call, radio):
        return "a{oa{sa{sv}}}", [self._objects]

    async def set_filter(self, call, radio):
        self._transports[call.sender] = call.body[0].get("Transport", Variant("s", "auto")).value

    async def start_search(self, call, radio):
        if call.sender in self._searching:
            raise Refusal("InProgress", "Operation already in progress")
        self._searching.add(call.sender)

    async def stop_search(self, call, radio):
        self._searching.discard(call.sender)

    async def register(self, call, radio):
        path, uuid, options = call.body
        assert (uuid, options["Role"].value) == (SPP, "client")
        if self.profile is not None:
            names = "org.freedesktop.DBus", "/", "org.freedesktop.DBus", "NameHasOwner"
            alive = await self._bus.call(Message(*names, signature="s", body=[self.profile[0]]))
            if alive.body[0]:
                raise Refusal("NotPermitted", "UUID already registered")
        self.profile = call.sender, path

    async def connect_profile(self, call, radio):
        if self.profile is None or radio.kind != "bt" or call.body != [SPP]:
            raise Refusal("NotAvailable", "br-connection-profile-unavailable")
        self._hang_up(radio)
        self._dial(radio)
        copy = os.dup(radio.line.fileno())
        try:
            reply = await self._call_profile(
                "NewConnection", "oha{sv}", [radio.path, 0, {}], [copy]
            )
        finally:
            os.close(copy)
        if reply.message_type == MessageType.ERROR:
            self._hang_up(radio)
            raise Refusal("Failed", "br-connection-refused")

    async def connect(self, call, radio):
        self._dial(radio)
        service = f"{radio.path}/service000a"
        if radio.uart and service not in self._objects:
            values = {"UUID": Variant("s", UART.format(1)), "Device": Variant("o", radio.path)}
            self._add(service, "org.bluez.GattService1", values)
            for name, number, flag in [("b", 2, "write-without-response"), ("d", 3, "notify")]:
                values = {
                    "UUID": Variant("s", UART.format(number)),
                    "Service": Variant("o", service),
                    "Flags": Variant("as", [flag]),
                    "MTU": Variant("q", 23),
                }
                self._add(f"{service}/char000{name}", CHARACTERISTIC, values)
        self._change(radio.path, DEVICE, ServicesResolved=Variant("b", True))

    async def disconnect(self, call, radio):
        self._hang_up(radio)

    async def start_notify(self, call, radio):
        self._loop.add_reader(radio.line, self._relay, radio)

    async def write(self, call, radio):
        if radio.last_words is not None:
            self._notify(radio, radio.last_words)
            radio.last_words = None
            self._hang_up(radio)
        if radio.line is None:
            raise Refusal("Failed", "Not connected")
        if len(call.body[0]) > 20:
            raise Refusal("InvalidValueLength", "Invalid Length")
        radio.line.sendall(call.body[0])


METHODS = {
    f"{MANAGER}.GetManagedObjects": ("", StandInBluez.list_objects),
    "org.bluez.Adapter1.SetDiscoveryFilter": ("a{sv}", StandInBluez.set_filter),
    "org.bluez.Adapter1.StartDiscovery": ("", StandInBluez.start_search),
    "org.bluez.Adapter1.StopDiscovery": ("", StandInBluez.stop_search),
    "org.bluez.ProfileManager1.RegisterProfile": ("osa{sv}", StandInBluez.register),
    f"{DEVICE}.ConnectProfile": ("s", StandInBluez.connect_profile),
    f"{DEVICE}.DisconnectProfile": ("s", StandInBluez.disconnect),
    f"{DEVICE}.Connect": ("", StandInBluez.connect),
    f"{DEVICE}.Disconnect": ("", StandInBluez.disconnect),
    f"{CHARACTERISTIC}.StartNotify": ("", StandInBluez.start_notify),
    f"{CHARACTERISTIC}.WriteValue": ("aya{sv}", StandInBluez.write),
}


def properties(radio):
    classic = radio.kind == "bt"
    name = Variant("s", "Module" if classic else "Bridge")
    return ({"Class": Variant("u", 0x1F00)} if classic else {}) | {
        "Address": Variant("s", radio.address),
        "Name": name,
        "Alias": name,
        "Adapter": Variant("o", ADAPTER),
        "UUIDs": Variant("as", [SPP] if classic else [UART.format(1)] * radio.uart),
        "Paired": Variant("b", classic and radio.known),
        "Connected": Variant("b", False),
        "ServicesResolved": Variant("b", False),
    }
