"""Large caps made of public recordings, and a console on a recorder that runs in this process."""

import queue
from dataclasses import replace
from itertools import count

import numpy as np

from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.replay import ReplayDevice
from hybridctl.processing.positions import position
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.ipc.commands import Describe, History, Watch
from hybridctl.sessions.ipc.messages import Reply
from hybridctl.sessions.ipc.snapshots import Layout, StreamLayout
from hybridctl.sessions.ipc.wire import unpack_message

_SITES = (
    "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 "
    "FT8 T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P7 P5 P3 P1 Pz P2 "
    "P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
)
SITES_64 = tuple(_SITES.split())


def spread_to(stream, names):
    """Real EEG interpolated to more sites, each with a little noise of its own."""
    info, volts = stream.info, stream.info.to_physical(np.asarray(stream.data[:]))
    old, new = (np.array([position(name) for name in each]) for each in (info.channels, names))
    weights = 1 / (np.linalg.norm(old[:, None] - new, axis=2) + 1e-3) ** 3
    volts = volts @ (weights / weights.sum(axis=0))
    volts += np.random.default_rng(0).normal(0, 2e-6, volts.shape)
    info = replace(
        info, channels=tuple(names), scale=(1.0,) * len(names), dtype="float64",
        channel_kinds=(), full_scale=(),
    )  # fmt: skip
    return StreamData(info, volts, np.asarray(stream.time[:]))


def large_cap(data, names=SITES_64, flat=("FC5", "P4")):
    """One person's EEG on these sites, and another's 51 pairs and `aux` channels."""
    eeg = read_recording(data / "motor-eeg/S001R03.edf", None)
    light = read_recording(data / "tapping-nirs/person2.nirs", None)
    wide = spread_to(eeg.streams[0], names)
    wide.data[:, [names.index(name) for name in flat]] = 0
    return ReplayDevice("replay:large cap", 0, [wide, *light.streams], list(eeg.events), False)


class BenchClient:
    """Shows a `Bench` to a console, through the real wire. Its clock moves only by `run`."""

    id = 0

    def __init__(self, bench):
        self.bench, self.topics = bench, {}
        self._messages, self._ids = queue.Queue(), count(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def send(self, command):
        number = next(self._ids)
        streams = [StreamLayout(s.name, s.channels) for s in self.bench.recorder.streams]
        results = {Describe: Layout(streams), History: []}
        self._messages.put(encode(Reply(id=number, result=results.get(type(command)))))
        if isinstance(command, Watch):
            self.topics = command.topics
            self.run(0)
        return number

    def run(self, seconds):
        self.bench.run(seconds)
        self._snapshot = encode(self.bench.recorder.snapshot(self.topics))

    def messages(self, patience_s):
        while True:
            try:
                yield unpack_message(self._messages.get(timeout=0.2))
            except queue.Empty:
                yield unpack_message(self._snapshot)
