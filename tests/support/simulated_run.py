"""Records simulated modules in this process, with no activities, and builds the session."""

import json
from typing import NamedTuple

import numpy as np

from hybridctl.devices.base.montage import Montage
from hybridctl.devices.base.packets import PacketKind
from hybridctl.devices.emulator.cap import simulated_devices
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.recorder.device_set import DeviceSet
from hybridctl.sessions.recorder.recording import Recording
from hybridctl.sessions.storage.convert import convert


class Recorded(NamedTuple):
    path: object
    live: list  # the devices' status at the end


def record(folder, faults, seconds, montage="motor", step=0.25, events=(), each_tick=None):
    montage = montage if isinstance(montage, Montage) else load_montage(montage)
    device_set = DeviceSet(simulated_devices(f"sim:{faults}", montage, seed=1))
    recording = Recording(RecordingRequest(str(folder / "s.h5")), 1, 0.0)
    device_set.open()
    device_set.join(recording, 0.0)
    for event in events:
        recording.add_event(event)
    for now in np.arange(0, seconds + step / 2, step).tolist():
        list(device_set.read(now, recording))
        recording.flush_if_due(now)
        if each_tick:
            each_tick(now, recording)
    live = plain(device_set.status())
    device_set.close(seconds, recording)
    return Recorded(convert(recording.close())[0], live)


def notes(packets):
    return [
        {"time": packet.time, **json.loads(packet.payload)}
        for packet in packets
        if packet.kind == PacketKind.NOTE
    ]
