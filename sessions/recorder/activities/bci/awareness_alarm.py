"""The awareness alarm: four cued trials in a row classed as movement, or a lost signal."""

import math

from hybridctl.processing.decoders.guards import NO_SIGNAL, Hold
from hybridctl.processing.decoders.scores import ALARM_RUN
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.activities import AlarmOptions
from hybridctl.sessions.ipc.messages import Alarm, Clear, Decision, End
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.bci.switch import Switch

_START_S = 3.0  # the first window must fill
_LOST_S = 0.75
_BLIND_S = 10.0  # of artefact without a break
_BACK_S = 2.0


class AwarenessAlarm(Activity):
    def __init__(self, host: Host, options: AlarmOptions) -> None:
        self._host = host
        self._duration_s = options.duration_s or math.inf
        self._begun = math.inf
        self._in_a_row = 0
        self._fault: Hold | None = None  # what now keeps the switch from seeing, and since when
        self._since = 0.0
        self._alarmed = self._ended = False

    def tick(self, now: float) -> None:
        switch = self._host.activity(Switch)
        states = {device.state for device in self._host.devices}
        if "starting" not in states:
            self._begun = min(self._begun, now)
        if states == {"ended"} or now > self._begun + self._duration_s:
            if not self._ended:
                self._host.broadcast(End(now))
            self._ended = True
        elif now > self._begun + _START_S:
            self._watch(now, switch.fault if switch else NO_SIGNAL)

    def on_decision(self, decision: Decision) -> None:
        if decision.mode != "cued":
            return
        self._in_a_row = self._in_a_row + 1 if decision.fired else 0
        if self._in_a_row >= ALARM_RUN:
            text = f"{self._in_a_row} trials in a row were classed as movement."
            self._tell(Alarm("movement", text, decision.time))

    def _watch(self, now: float, fault: Hold | None) -> None:
        if (fault is None) != (self._fault is None):
            self._since = now
        self._fault, lasted_s = fault, now - self._since
        if fault is None and self._alarmed and lasted_s >= _BACK_S:
            self._alarmed = False
            self._tell(Clear("signal lost", "The signal is back.", now))
        elif fault is not None and not self._alarmed:
            passing = fault.cause in ("muscle", "motion", "noisy", "jumped")
            if lasted_s >= (_BLIND_S if passing else _LOST_S):
                self._alarmed = True
                self._tell(Alarm("signal lost", f"The signal is lost ({fault}).", now))

    def _tell(self, alarm: Alarm) -> None:
        if self._host.recording is not None:
            row = plain(alarm)
            self._host.recording.log("alarms", row.pop("time"), row)
        self._host.broadcast(alarm)
