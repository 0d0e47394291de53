"""The recorder: reads the devices, runs the activities, and makes recordings."""

import math
import secrets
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
from hybridctl.sessions.recorder.clock import RecorderClock
from hybridctl.sessions.recorder.connect import make_devices
from hybridctl.sessions.recorder.device_set import DeviceSet
from hybridctl.sessions.recorder.disk_watch import DiskWatch
from hybridctl.sessions.recorder.phases import TRANSITIONS
from hybridctl.sessions.recorder.recording import Recording
from hybridctl.sessions.recorder.saving import Saving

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
        self.clock = RecorderClock(plan.speed)
        self.seed = _seed(plan.seed)
        devices, self.montage = make_devices(plan, self.seed, self.clock)
        self.device_set = DeviceSet(devices)
        self._closing_since = 0.0
        self._disk_watch = DiskWatch(self.notify)
        self._savings: dict[Recording, Saving] = {}  # the one that runs, and earlier ones

    def connect(self) -> None:
        """All that can be refused is refused before any device is touched."""
        for options in [ProtocolOptions(), *self.plan.activities]:
            self.enable(options)
        self.clock.restart(real=not self.device_set.virtual)
        if self.plan.recording is not None:
            self._open_recording(self.plan.recording)
        self.device_set.open()
        for activity in list(self.activities.members.values()):
            activity.check_streams()
        if self.device_set.virtual:
            self.clock.restart(real=False)
        if self.recording is not None:
            self._join(self.recording)
        if warning := self.device_set.names_warning():
            self.notify(warning, "warning")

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

    def monotonic_at(self, when: float) -> float:
        return self.clock.monotonic_at(when)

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
        if self.phase not in ("watching", "saving") or self.device_set.closed:
            raise InputError(f"Cannot start a recording while {self.phase}. Wait, or stop first.")
        recording = self._open_recording(request)
        self._join(recording)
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
        recording.end(reason)
        self.activities.ask_all(lambda activity: activity.on_end(recording))

    def quit(self, reason: str) -> None:
        self.quitting = True
        self.stop_recording(reason)

    # The loop's steps.

    def next_tick(self) -> float:
        """Ticks lie on a fixed grid, so a simulated run repeats exactly."""
        if self.phase == "saving" and self.device_set.closed:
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
        if slept_s := self.clock.new_sleep_s():
            self._note_sleep(slept_s)
        if not self.device_set.closed:
            self.activities.ask_all(lambda activity: activity.tick(now))
            self._read_devices()
        for recording, saving in list(self._savings.items()):
            if recording is not self.recording and saving.done:
                self._collect(recording)
        if self.recording is not None:
            self._advance(self.recording)
        elif self.quitting and not self._savings:
            self._phases.fire("quit")
        elif self.device_set.started and not self._savings:
            self._phases.fire("idle")

    def shut_down(self) -> None:
        """Stop the devices and save what there is, however the loop ended."""
        self.quitting = True
        if (recording := self.recording) is not None:
            self.stop_recording("error")
            self._save(recording)
        self.device_set.close(self.now, None)
        self.disable(Activity)
        for recording in list(self._savings):
            self._collect(recording)

    def _note_sleep(self, slept_s: float) -> None:
        self.add_event(Event(self.now - slept_s, slept_s, "computer asleep", "system", ("gap",)))
        self.notify(
            f"The computer slept for {slept_s:.0f} s, and recorded nothing meanwhile. "
            "Keep its lid open, and switch off sleep.",
            "alarm",
        )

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
        self._savings[self.recording] = Saving(self.recording)
        self._disk_watch = DiskWatch(self.notify)
        for note in notes_on_name(self.recording.path):
            self.notify(note, "warning")
        if self.montage is not None:
            self.recording.set_metadata(montage=self.montage.model_dump(mode="json"))
        return self.recording

    def _join(self, recording: Recording) -> None:
        self.device_set.join(recording, self.now)
        if warning := recording.room_warning():
            self.notify(warning, "warning")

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
        elif recording.flush_if_due(self.now):
            self._disk_watch.look(recording.status(self.now))

    def _all(self, question: Callable[[Activity], bool]) -> bool:
        return False not in self.activities.ask_all(question)

    def _save(self, recording: Recording) -> None:
        never_started = not self.device_set.started and recording.begun is None
        if self.quitting:
            self.device_set.close(self.now, recording)
        self.recording = None
        if never_started:
            self._savings.pop(recording).cancel()
            recording.discard()
            self.error = self.error or HybridctlError("Stopped before anything was recorded.")
            self._phases.fire("quit")
            return
        self._phases.fire("closed")
        self._savings[recording].start()

    def _collect(self, recording: Recording) -> None:
        saved, warning = self._savings.pop(recording).result()
        if warning:  # not through `notify`: it is no part of a recording that has begun since
            self.broadcast(messages.Notice("warning", warning))
        self.broadcast(saved)
        if self.quitting and saved.error:
            self.error = HybridctlError(saved.error)
        if not self._savings:
            self._phases.fire("quit" if self.quitting else "saved")


def _seed(chosen: int | None) -> int:
    return secrets.randbelow(2**31) if chosen is None else chosen
