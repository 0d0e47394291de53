"""Large caps made of public recordings, and a console on a recorder that runs in this process."""

import queue
from itertools import count

from benchmarks.large_cap import SITES_64, spread_to
from hybridctl.devices.replay import ReplayDevice
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.ipc.commands import Describe, History, Watch
from hybridctl.sessions.ipc.messages import Reply
from hybridctl.sessions.ipc.snapshots import Layout, StreamLayout
from hybridctl.sessions.ipc.wire import unpack_message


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
