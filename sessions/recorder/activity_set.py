"""The recorder's activities, kept from harming the recording."""

import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from hybridctl.processing.errors import InputError
from hybridctl.sessions.ipc import activities
from hybridctl.sessions.recorder.activities.activity import Activity, Handlers, Host, SomeActivity
from hybridctl.sessions.recorder.activities.bci.awareness_alarm import AwarenessAlarm
from hybridctl.sessions.recorder.activities.bci.game import GameRunner
from hybridctl.sessions.recorder.activities.bci.guide import CalibrationGuide
from hybridctl.sessions.recorder.activities.bci.neurofeedback import Neurofeedback
from hybridctl.sessions.recorder.activities.bci.switch import Switch
from hybridctl.sessions.recorder.activities.bci.workload import WorkloadGauge
from hybridctl.sessions.recorder.activities.lsl_out import LslOut
from hybridctl.sessions.recorder.activities.protocol.activity import ProtocolRunner
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from hybridctl.sessions.recorder.activities.quality.check import Check
from hybridctl.sessions.recorder.activities.review import Review
from hybridctl.sessions.recorder.activities.signals.activity import LiveSignals
from hybridctl.sessions.recorder.activities.subscriptions import Subscriptions

Answer = TypeVar("Answer")

ACTIVITIES: dict[type[activities.ActivityOptions], Callable[[Host, Any], Activity]] = {
    activities.ProtocolOptions: ProtocolRunner,
    activities.QualityOptions: Quality,
    activities.CheckOptions: Check,
    activities.SignalsOptions: LiveSignals,
    activities.ReviewOptions: Review,
    activities.SwitchOptions: Switch,
    activities.AlarmOptions: AwarenessAlarm,
    activities.WorkloadOptions: WorkloadGauge,
    activities.GameOptions: GameRunner,
    activities.GuideOptions: CalibrationGuide,
    activities.FeedbackOptions: Neurofeedback,
    activities.LslOutOptions: LslOut,
    activities.SubscriptionsOptions: Subscriptions,
}


class ActivitySet:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.members: dict[str, Activity] = {}  # by `ActivityOptions.activity`

    def enable(self, options: activities.ActivityOptions) -> None:
        activity = ACTIVITIES[type(options)](self._host, options)
        try:
            if self._host.streams:
                activity.check_streams()
        except InputError:
            activity.close()
            raise
        self.disable(type(activity))
        self.members[options.activity] = activity

    def disable(self, kind: type[Activity]) -> None:
        for name in [name for name, each in self.members.items() if isinstance(each, kind)]:
            self._ask(name, lambda activity: activity.close())
            self.members.pop(name, None)

    def find(self, kind: type[SomeActivity]) -> SomeActivity | None:
        return next((each for each in self.members.values() if isinstance(each, kind)), None)

    def ask_all(self, question: Callable[[Activity], Answer]) -> list[Answer | None]:
        return [self._ask(name, question) for name in list(self.members)]

    def handlers(self) -> Handlers:
        return {k: v for each in self.members.values() for k, v in each.handlers().items()}

    def _ask(self, name: str, question: Callable[[Activity], Answer]) -> Answer | None:
        try:
            return question(self.members[name]) if name in self.members else None
        except Exception as error:
            self._drop(name, error)
            return None

    def _drop(self, name: str, error: Exception) -> None:
        host, activity = self._host, self.members.pop(name, None)
        text = f"'{name}' failed and was switched off: {error!r}. Please report this."
        if host.recording is not None:
            host.recording.log("faults", host.now, {"in": name, "trace": traceback.format_exc()})
            text += " Samples are still being stored: stop the recording when you are ready."
        host.notify(text, "alarm")
        try:
            if activity is not None:
                activity.close()
        except Exception as second:
            host.notify(f"'{name}' could not tidy up: {second!r}.", "warning")
