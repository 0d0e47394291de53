"""Keeps the verdicts of "quality" as they stood after `seconds` of signal, at any speed."""

from collections import Counter

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.streams import Chunk
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.quality.activity import Quality

_LEAST_S = 6.5  # coupling takes 5 s of light, after a second of warm-up


class Check(Activity):
    def __init__(self, host: Host, seconds: float) -> None:
        self._host, self._seconds = host, max(seconds, _LEAST_S)
        self._began: float | None = None
        self._report: Json = dict.fromkeys(("seconds", "muscle_s", "moving_s"), 0.0)
        self._received: Counter[str] = Counter()  # samples, by stream
        self._lost: Counter[str] = Counter()
        self._dropped_out: set[Device] = set()

    def on_samples(self, chunk: Chunk) -> None:
        self._received[chunk.stream.name] += len(chunk.time)
        self._lost[chunk.stream.name] += chunk.missing

    def tick(self, now: float) -> None:
        devices, quality = self._host.devices, self._host.activity("quality")
        states = {device.state for device in devices}
        if "channels" in self._report or "starting" in states or not isinstance(quality, Quality):
            return
        self._dropped_out |= {d for d in devices if d.state in ("silent", "reconnecting")}
        self._began = now if self._began is None else self._began
        step = now - self._began - self._report["seconds"]
        self._report["seconds"] += step
        self._report["muscle_s"] += step * quality.muscle()
        self._report["moving_s"] += step * quality.moving()
        if states == {"ended"} or now - self._began >= self._seconds:
            self._report["channels"] = quality.snapshot({"trend": 0})["channels"]
            self._report["devices"] = [self._link(device) for device in devices]

    def snapshot(self, options: Json) -> Json:
        return self._report

    def _link(self, device: Device) -> Json:
        description = device.describe()
        return {
            "device": description.spec,
            "samples_received": sum(self._received[s.name] for s in description.streams),
            "samples_lost": sum(self._lost[s.name] for s in description.streams),
            "dropped_out": device in self._dropped_out,
            "battery": device.battery,
        }


def create(host: Host, options: Json) -> Activity:
    return Check(host, float(options["seconds"]))
