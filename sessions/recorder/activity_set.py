"""The recorder's activities, kept from harming the recording."""

import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.recorder.activities.activity import Activity, Host

Result = TypeVar("Result")
_HOMES = {name: f"{name}.activity" for name in ("protocol", "quality", "signals")}
_HOMES |= {name: f"bci.{name}" for name in ("game", "monitor", "switch", "workload")}
_HOMES |= {"check": "quality.check"}


class ActivitySet:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.members: dict[str, Activity] = {}

    def enable(self, name: str, options: Json | None = None) -> Activity:
        if not name.isidentifier():
            raise InputError(f"'{name}' is not the name of an activity.")
        module = import_module(f"hybridctl.sessions.recorder.activities.{_HOMES.get(name, name)}")
        activity: Activity = module.create(self._host, options or {})
        try:
            if self._host.streams:
                activity.check_streams()
        except InputError:
            activity.close()
            raise
        self.disable(name)
        self.members[name] = activity
        return activity

    def disable(self, name: str) -> None:
        self.ask(name, lambda activity: activity.close())
        self.members.pop(name, None)

    def ask_all(self, question: Callable[[Activity], Result]) -> list[Result | None]:
        return [self.ask(name, question) for name in list(self.members)]

    def ask(self, name: str, question: Callable[[Activity], Result]) -> Result | None:
        if (activity := self.members.get(name)) is None:
            return None
        try:
            return question(activity)
        except Exception as error:
            self._drop(name, error)
            return None

    def commands(self) -> dict[str, Callable[..., Any]]:
        return {
            name: handler
            for activity in self.members.values()
            for name, handler in activity.commands().items()
        }

    def _drop(self, name: str, error: Exception) -> None:
        host, activity = self._host, self.members.pop(name, None)
        host.notify(
            f"'{name}' failed and was switched off: {error!r}. Please report this.", "alarm"
        )
        if host.recording is not None:
            host.recording.log("faults", host.now, {"in": name, "trace": traceback.format_exc()})
        try:
            if activity is not None:
                activity.close()
        except Exception as second:
            host.notify(f"'{name}' could not tidy up: {second!r}.", "warning")
        if name in ("protocol", "game"):  # nothing else would end the run
            host.stop_recording(f"the {name} failed")
