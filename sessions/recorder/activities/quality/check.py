"""Keeps the verdicts of "quality" as they stood after `seconds` of signal, at any speed."""

from collections import Counter

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.states import ABSENT
from hybridctl.devices.base.streams import Chunk
from hybridctl.sessions.ipc.activities import CheckOptions
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.ipc.snapshots import CheckReport, DeviceCheck, Topics
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.quality.activity import Quality

_LEAST_S = 6.5  # coupling takes 5 s of light, after a second of warm-up


class Check(Activity):
    def __init__(self, host: Host, options: CheckOptions) -> None:
        self._host, self._seconds = host, max(options.seconds, _LEAST_S)
        self._began: float | None = None
        self._report = CheckReport()
        self._received: Counter[str] = Counter()  # samples, by stream
        self._lost: Counter[str] = Counter()
        self._estimated: set[str] = set()
        self._dropped_out: set[Device] = set()

    def on_samples(self, chunk: Chunk) -> None:
        self._received[chunk.stream.name] += len(chunk.time)
        self._lost[chunk.stream.name] += chunk.missing
        if chunk.estimated:
            self._estimated.add(chunk.stream.name)

    def tick(self, now: float) -> None:
        devices, quality = self._host.devices, self._host.activity(Quality)
        states = {device.state for device in devices}
        if self._report.channels is not None or "starting" in states or quality is None:
            return
        self._dropped_out |= {d for d in devices if d.state in ABSENT}
        self._began = now if self._began is None else self._began
        step = now - self._began - self._report.seconds
        self._report.seconds += step
        self._report.muscle_s += step * quality.muscle()
        self._report.moving_s += step * quality.moving()
        if states == {"ended"} or now - self._began >= self._seconds:
            self._report.channels = quality.channels(trend=0)
            self._report.devices = [self._link(device) for device in devices]

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if "check" in topics:
            snapshot.check = self._report

    def _link(self, device: Device) -> DeviceCheck:
        about = device.describe()
        received = sum(self._received[stream.name] for stream in about.streams)
        lost = sum(self._lost[stream.name] for stream in about.streams)
        return DeviceCheck(
            about.spec, received, lost, device in self._dropped_out, device.battery,
            lost_is_estimate=any(stream.name in self._estimated for stream in about.streams),
            has_counter=all(stream.has_counter for stream in about.streams[:1]),
        )  # fmt: skip
