"""Answers viewers' commands, and sends them snapshots."""

from functools import partial

from hybridctl.devices.base.events import Event
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.ipc import commands
from hybridctl.sessions.ipc.activities import SubscriptionsOptions
from hybridctl.sessions.ipc.commands import MAX_MARKER_LENGTH
from hybridctl.sessions.ipc.messages import Reply
from hybridctl.sessions.ipc.server import Viewer
from hybridctl.sessions.ipc.snapshots import Layout, StreamLayout
from hybridctl.sessions.ipc.wire import Envelope, unpack_command
from hybridctl.sessions.recorder.activities.activity import Handlers
from hybridctl.sessions.recorder.activities.subscriptions import Subscriptions
from hybridctl.sessions.recorder.recorder import Recorder


class CommandDispatcher:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def answer(self, viewer: Viewer, envelope: Envelope) -> None:
        reply, handlers = Reply(id=envelope.id), self._handlers(viewer)
        try:
            command = unpack_command(envelope, handlers)
            reply.result = handlers[type(command)](command)
        except HybridctlError as error:
            reply.error, reply.exit_code = str(error), error.exit_code
        except Exception as error:  # no viewer may end a recording by a bad message
            reply.error = f"The recorder could not do that: {error!r}"
        viewer.send(reply)

    def send_snapshots(self, viewers: list[Viewer]) -> None:
        """A viewer that is behind skips snapshots."""
        now = monotonic()
        for viewer in viewers:
            if viewer.keeping_up and now >= viewer.next_snapshot:
                interval = viewer.snapshot_interval_s
                viewer.next_snapshot = max(viewer.next_snapshot + interval, now + interval / 2)
                viewer.send(self._recorder.snapshot(viewer.topics))

    def _handlers(self, viewer: Viewer) -> Handlers:
        recorder = self._recorder
        return recorder.activities.handlers() | {
            commands.Watch: partial(self._watch, viewer),
            commands.TakeSnapshot: lambda command: recorder.snapshot(command.topics),
            commands.Describe: lambda _: Layout(
                [StreamLayout(s.name, s.channels) for s in recorder.streams]
            ),
            commands.History: lambda _: list(recorder.event_log.entries),
            commands.RecordingRequest: lambda request: str(recorder.start_recording(request).path),
            commands.Mark: self._mark,
            commands.Subscribe: partial(self._subscribe, viewer),
            commands.ClockOrigin: lambda _: recorder.monotonic_at(0.0),
            commands.Stop: lambda _: recorder.stop_recording("stopped"),
            commands.Quit: lambda _: recorder.quit("stopped"),
            commands.Enable: lambda command: recorder.enable(command.options),
        }

    def _watch(self, viewer: Viewer, watch: commands.Watch) -> None:
        viewer.topics, viewer.snapshot_interval_s = watch.topics, max(0.02, watch.interval_s)
        viewer.next_snapshot = 0.0

    def _subscribe(self, viewer: Viewer, wanted: commands.Subscribe) -> None:
        while (subscriptions := self._recorder.activity(Subscriptions)) is None:
            self._recorder.enable(SubscriptionsOptions())
        subscriptions.add(viewer, wanted.stream)

    def _mark(self, mark: commands.Mark) -> bool:
        if not 0 < len(mark.text.strip()) <= MAX_MARKER_LENGTH:
            raise InputError(f"A marker needs 1 to {MAX_MARKER_LENGTH} characters of text.")
        recorder, recording = self._recorder, self._recorder.recording
        earliest = recorder.now if recording is None or recording.begun is None else recording.begun
        onset = recorder.now - max(0.0, mark.ago_s) * recorder.speed
        if mark.at is not None:
            # A simulation that is sped up may lag its clock, and the mark belongs to its samples.
            latest = recorder.clock() if recorder.speed == 1 else recorder.now
            onset = min(latest, (mark.at - recorder.monotonic_at(0.0)) * recorder.speed)
        event = Event(max(earliest, onset), max(0.0, mark.duration_s), mark.text)
        return recorder.add_event(event) is not None
