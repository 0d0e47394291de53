"""The recorder: reads the devices, runs the activities, and makes recordings."""

import math
import secrets
import time
from collections.abc import Callable

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.state_machine import StateMachine
from hybridctl.sessions.formats.conventions import notes_on_name
from hybridctl.sessions.ipc import messages
from hybridctl.sessions.ipc.activities import ActivityOptions, ProtocolOptions
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.event_log import EventLog
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.server import ViewerServer
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.ipc.status import Phase, Status
from hybridctl.sessions.recorder.activities.activity import Activity, SomeActivity
from hybridctl.sessions.recorder.activities.protocol.activity import ProtocolRunner
from hybridctl.sessions.recorder.activity_set import ActivitySet
from hybridctl.sessions.recorder.connect import make_devices
from hybridctl.sessions.recorder.device_set import DeviceSet
from hybridctl.sessions.recorder.phases import TRANSITIONS
from hybridctl.sessions.recorder.recording import Recording
from hybridctl.sessions.storage.recovery import Conversion

_MAX_CLOSING_S = 10.0
_MAX_STEP_S = 0.5


class Recorder:
    def __init__(self, plan: Plan, server: ViewerServer) -> None:
        self.plan, self.speed = plan, plan.speed
        self.now = 0.0
        self._phases = StateMachine(TRANSITIONS)
        self.recording: Recording | None = None
        self.error: HybridctlError | None = None
        self.quitting = plan.recording is not None  # exit once no recording is left to finish
        self.activities = ActivitySet(self)
        self.event_log = EventLog()
        self._server = server
        self._origin = time.monotonic()
        self.seed = _seed(plan.seed)
        devices, self.montage = make_devices(plan, self.seed, self.clock)
        self.device_set = DeviceSet(devices)
        self._closing_since = 0.0
        self._conversion: Conversion | None = None

    def connect(self) -> None:
        """All that can be refused is refused before any device is touched."""
        for options in [ProtocolOptions(), *self.plan.activities]:
            self.enable(options)
        self._origin = time.monotonic()
        if self.plan.recording is not None:
            self._open_recording(self.plan.recording)
        self.device_set.open()
        for activity in list(self.activities.members.values()):
            activity.check_streams()
        if self.device_set.virtual:
            self._origin = time.monotonic()
        if self.recording is not None:
            self.device_set.join(self.recording, self.now)

    # What activities and viewers see.

    @property
    def phase(self) -> Phase:
        return self._phases.state

    @property
    def devices(self) -> list[Device]:
        return self.device_set.devices

    @property
    def streams(self) -> list[StreamInfo]:
        return self.device_set.streams

    def clock(self) -> float:
        return (time.monotonic() - self._origin) * self.speed

    def monotonic_at(self, when: float) -> float:
        return self._origin + when / self.speed

    def activity(self, kind: type[SomeActivity]) -> SomeActivity | None:
        return self.activities.find(kind)

    def enable(self, options: ActivityOptions) -> None:
        self.activities.enable(options)

    def disable(self, kind: type[Activity]) -> None:
        self.activities.disable(kind)

    def snapshot(self, topics: Topics) -> messages.Snapshot:
        status = Status(
            self.phase, self.now, self.speed, self.seed,
            self.montage.name if self.montage else None, self.plan.montage,
            list(self.activities.members), self.device_set.status(),
            self.recording.status(self.now) if self.recording else None,
        )  # fmt: skip
        snapshot = messages.Snapshot(status)
        self.activities.ask_all(lambda activity: activity.report(topics, snapshot))
        return snapshot

    def broadcast(self, message: messages.Message) -> None:
        self._server.broadcast(message)
        recording = self.recording if self.phase == "recording" else None
        self.event_log.hear(message, self.now, recording.kept_from if recording else None)
        if isinstance(message, messages.Decision):
            self.activities.ask_all(lambda activity: activity.on_decision(message))

    def notify(self, text: str, level: messages.Level = "info") -> None:
        self.broadcast(messages.Notice(level, text))
        if self.recording is not None:
            self.recording.log("notices", self.now, {"level": level, "text": text})

    def add_event(self, event: Event) -> int | None:
        self._announce(event)
        return self.recording.add_event(event) if self.recording is not None else None

    def start_recording(self, request: RecordingRequest) -> Recording:
        if self.phase != "watching":
            raise InputError(f"Cannot start a recording while {self.phase}. Wait, or stop first.")
        recording = self._open_recording(request)
        self.device_set.join(recording, self.now)
        self._phases.fire("start")
        return recording

    def stop_recording(self, reason: str) -> None:
        if (recording := self.recording) is None or not self._phases.can("stop"):
            return
        if self.phase == "preparing" and reason == "stopped":
            text = "It was stopped before it began, so the session holds only the first test."
            self.notify(text, "warning")
        self._phases.fire("stop")
        self._closing_since = self.now
        recording.set_metadata(ended=reason)
        self.activities.ask_all(lambda activity: activity.on_end(recording))

    def quit(self, reason: str) -> None:
        self.quitting = True
        self.stop_recording(reason)

    # The loop's steps.

    def next_tick(self) -> float:
        """Ticks lie on a fixed grid, so a simulated run repeats exactly."""
        if self.phase == "saving":
            return self.clock() + 0.02 * self.speed
        period = min(
            (activity.tick_s for activity in self.activities.members.values()), default=0.1
        )
        period = min(_MAX_STEP_S, period * max(1, self.speed // 2))
        times = [(math.floor(self.now / period + 1e-6) + 1) * period, self._deadline()]
        times += [due for due in self.activities.ask_all(lambda a: a.next_due()) if due is not None]
        return max(self.now, min(times))

    def tick(self, now: float) -> None:
        self.now = now
        if not self.device_set.closed:
            self.activities.ask_all(lambda activity: activity.tick(now))
            self._read_devices()
        if self.recording is not None:
            self._advance(self.recording)
        elif self._conversion is not None:
            if self._conversion.done:
                self._collect()
        elif self.quitting:
            self._phases.fire("quit")
        elif self.device_set.started:
            self._phases.fire("idle")

    def shut_down(self) -> None:
        """Stop the devices and save what there is, however the loop ended."""
        self.quitting = True
        if (recording := self.recording) is not None:
            self.stop_recording("error")
            self._save(recording)
        self.device_set.close(self.now, None)
        self.disable(Activity)
        if self._conversion is not None:
            self._collect()

    def _read_devices(self) -> None:
        for chunks, decoded in self.device_set.read(self.now, self.recording):
            for event in decoded.events:
                self._announce(event)
            for _, note in decoded.notes:
                if note["note"] in ("info", "warning", "alarm"):
                    self.notify(note["text"], note["note"])
            for chunk in chunks:
                self.activities.ask_all(lambda activity: activity.on_samples(chunk))  # noqa: B023

    def _announce(self, event: Event) -> None:
        self.broadcast(messages.EventAdded(event.onset, event.duration, event.label, event.kind))
        self.activities.ask_all(lambda activity: activity.on_event(event))

    def _open_recording(self, request: RecordingRequest) -> Recording:
        if self.activity(ProtocolRunner) is None:  # it failed in an earlier recording
            self.enable(ProtocolOptions())
        for activity in self.activities.members.values():
            activity.check_request(request)
        seed = self.seed if self.plan.recording is not None else _seed(request.seed)
        self.recording = Recording(request, seed, self.now)
        for note in notes_on_name(self.recording.path):
            self.notify(note, "warning")
        if self.montage is not None:
            self.recording.set_metadata(montage=self.montage.model_dump(mode="json"))
        return self.recording

    def _deadline(self) -> float:
        recording = self.recording
        if self.phase != "recording" or recording is None or recording.begun is None:
            return math.inf
        return recording.kept_from + (recording.request.duration or math.inf)

    def _advance(self, recording: Recording) -> None:
        if self.phase == "connecting" and self.device_set.started:
            self._phases.fire("start")
            recording.kept_from = self.now
        if self.phase == "preparing" and self._all(lambda a: a.ready_to_begin(recording)):
            self._phases.fire("ready")
            recording.begin(self.now)
            self.device_set.count_from_here()
            self.activities.ask_all(lambda activity: activity.on_begin(recording))
        if recording.failure is not None:
            self.stop_recording("disk failure")
        elif self.now >= self._deadline() or self.device_set.ended:
            self.stop_recording("completed")
        if self.phase == "closing" and (
            recording.failure is not None
            or self.now - self._closing_since > _MAX_CLOSING_S
            or self._all(lambda activity: activity.ready_to_save(recording))
        ):
            self._save(recording)
        else:
            recording.flush_if_due(self.now)

    def _all(self, question: Callable[[Activity], bool]) -> bool:
        return False not in self.activities.ask_all(question)

    def _save(self, recording: Recording) -> None:
        never_started = not self.device_set.started and recording.begun is None
        if self.quitting:
            self.device_set.close(self.now, recording)
        self.recording = None
        if never_started:
            recording.discard()
            self.error = self.error or HybridctlError("Stopped before anything was recorded.")
            self._phases.fire("quit")
            return
        self._phases.fire("closed")
        self._conversion = Conversion(recording.close())
        if recording.failure is not None:
            self.error = HybridctlError(recording.failure)

    def _collect(self) -> None:
        assert self._conversion is not None
        conversion, self._conversion = self._conversion, None
        saved = messages.Saved()
        try:
            converted = conversion.result()
            saved.path = str(converted.path) if converted.path else None
            if converted.warning:
                self.notify(converted.warning, "warning")
        except HybridctlError as error:
            self.error = HybridctlError(f"{self.error or ''} {error}".strip())
        saved.error = str(self.error) if self.error else None
        self.broadcast(saved)
        self._phases.fire("quit" if self.quitting else "saved")
        self.error = self.error if self.quitting else None


def _seed(chosen: int | None) -> int:
    return secrets.randbelow(2**31) if chosen is None else chosen
