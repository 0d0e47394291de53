"""Emulated modules served from the test's own process, and a view of what is recorded."""

import threading
import time
from contextlib import contextmanager

from hybridctl.devices.emulator.cap import emulated_modules
from hybridctl.devices.emulator.server import LoopbackPort, PtyPort, serve
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.ipc.client import reach
from hybridctl.sessions.ipc.commands import TakeSnapshot
from hybridctl.sessions.ipc.registry import registered


@contextmanager
def served_modules(montage="motor-left", faults="", pty=False):
    """Yield their addresses, and the modules."""
    modules = emulated_modules(load_montage(montage), 0, faults)
    ports = [PtyPort() if pty else LoopbackPort(0) for _ in modules]
    done = threading.Event()
    thread = threading.Thread(target=serve, args=(modules, ports, done.is_set))
    thread.start()
    try:
        yield [port.address for port in ports], modules
    finally:
        done.set()
        thread.join()


def ask_recorder(command):
    """The running recorder's answer; None if there is none yet."""
    for client in running_recorders():
        with client:
            return client.request(command)
    return None


def streaming_counts():
    """Samples recorded from each device's first stream; 0 for a device that is not streaming."""
    time.sleep(0.2)  # callers poll
    snapshot = ask_recorder(TakeSnapshot({}))
    if snapshot is None or snapshot.status.phase != "recording":
        return [0]
    return [d.streams[0].received * (d.state == "streaming") for d in snapshot.status.devices]


def running_recorders():
    return list(filter(None, (reach(*entry) for entry in registered().items())))
