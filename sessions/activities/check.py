"""Keeps the verdicts of "quality" as they stood after `seconds` of signal, at any speed."""

from hybridctl.sessions.activities.activity import Activity, Host
from hybridctl.sessions.activities.quality import Quality
from hybridctl.sessions.plain_data import Json

_LEAST_S = 6.5  # coupling takes 5 s of light, after a second of warm-up


class Check(Activity):
    def __init__(self, host: Host, seconds: float) -> None:
        self._host, self._seconds = host, max(seconds, _LEAST_S)
        self._began: float | None = None
        self._report: Json = dict.fromkeys(("seconds", "muscle_s", "moving_s"), 0.0)

    def tick(self, now: float) -> None:
        states = {device.state for device in self._host.devices}
        quality = self._host.activity("quality")
        if "channels" in self._report or "starting" in states or not isinstance(quality, Quality):
            return
        self._began = now if self._began is None else self._began
        step = now - self._began - self._report["seconds"]
        self._report["seconds"] += step
        self._report["muscle_s"] += step * quality.muscle()
        self._report["moving_s"] += step * quality.moving()
        if states == {"ended"} or now - self._began >= self._seconds:
            self._report["channels"] = quality.snapshot({"trend": 0})["channels"]

    def snapshot(self, options: Json) -> Json:
        return self._report


def create(host: Host, options: Json) -> Activity:
    return Check(host, float(options["seconds"]))
