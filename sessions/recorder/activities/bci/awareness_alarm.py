"""The awareness alarm: four cued trials in a row classed as movement, or a lost signal.

It listens to the switch, and tells viewers in messages of the types "alarm", "clear" and "end".
"""

import math

from hybridctl.processing.decoders.guards import JUMPED, MOTION, MUSCLE
from hybridctl.processing.decoders.scores import ALARM_RUN
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.bci.switch import Switch

_START_S = 3.0  # the first window must fill
_LOST_S = 0.75
_BLIND_S = 10.0  # of artefact without a break
_BACK_S = 2.0


class AwarenessAlarm(Activity):
    """With the option "duration_s", it says "end" after that long."""

    def __init__(self, host: Host, options: Json) -> None:
        self._host = host
        self._duration_s = options.get("duration_s") or math.inf
        self._switch: Switch | None = None
        self._begun = math.inf
        self._in_a_row = 0
        self._fault: str | None = None  # what now keeps the switch from seeing, and since when
        self._since = 0.0
        self._alarmed = self._ended = False

    def tick(self, now: float) -> None:
        switch = self._host.activity("switch")
        if switch is not self._switch and isinstance(switch, Switch):
            self._switch = switch
            switch.subscribe(self._on_decision)
        states = {device.state for device in self._host.devices}
        if "starting" not in states:
            self._begun = min(self._begun, now)
        if states == {"ended"} or now > self._begun + self._duration_s:
            if not self._ended:
                self._host.broadcast({"type": "end", "time": now})
            self._ended = True
        elif now > self._begun + _START_S:
            self._watch(now, switch.fault if isinstance(switch, Switch) else "the switch failed")

    def _on_decision(self, decision: Json) -> None:
        if decision["mode"] != "cued":
            return
        self._in_a_row = self._in_a_row + 1 if decision["fired"] else 0
        if self._in_a_row >= ALARM_RUN:
            text = f"{self._in_a_row} trials in a row were classed as movement."
            self._tell("alarm", "movement", decision["time"], text)

    def _watch(self, now: float, fault: str | None) -> None:
        if (fault is None) != (self._fault is None):
            self._since = now
        self._fault, lasted_s = fault, now - self._since
        if fault is None and self._alarmed and lasted_s >= _BACK_S:
            self._alarmed = False
            self._tell("clear", "signal lost", now, "The signal is back.")
        elif fault is not None and not self._alarmed:
            passing = fault in (MUSCLE, MOTION) or fault.endswith(("(noisy)", JUMPED))
            if lasted_s >= (_BLIND_S if passing else _LOST_S):
                self._alarmed = True
                self._tell("alarm", "signal lost", now, f"The signal is lost ({fault}).")

    def _tell(self, kind: str, alarm: str, time: float, text: str) -> None:
        message = {"type": kind, "alarm": alarm, "text": text}
        if self._host.recording is not None:
            self._host.recording.log("alarms", time, message)
        self._host.broadcast(message | {"time": time})


def create(host: Host, options: Json) -> Activity:
    return AwarenessAlarm(host, options)
