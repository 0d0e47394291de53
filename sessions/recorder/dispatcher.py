"""Answers viewers' commands, and sends them snapshots."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.plan import RecordingRequest
from hybridctl.sessions.ipc.server import Viewer
from hybridctl.sessions.recorder.recorder import Recorder

MAX_MARKER_LENGTH = 2000


class CommandDispatcher:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def answer(self, viewer: Viewer, message: Json) -> None:
        reply = {"type": "reply", "id": message.get("id")}
        try:
            handler = self._handlers(viewer).get(message["command"])
            if handler is None:
                raise InputError(f"This recorder cannot '{message['command']}' now.")
            reply["result"] = handler(**message.get("arguments", {}))
        except HybridctlError as error:
            reply |= {"error": str(error), "exit_code": error.exit_code}
        except Exception as error:  # no viewer may end a recording by a bad message
            reply |= {"error": f"The recorder could not do that: {error!r}", "exit_code": 1}
        viewer.send(reply)

    def send_snapshots(self, viewers: list[Viewer]) -> None:
        """A viewer that is behind skips snapshots."""
        now = time.monotonic()
        for viewer in viewers:
            if viewer.keeping_up and now >= viewer.next_snapshot:
                interval = viewer.snapshot_interval_s
                viewer.next_snapshot = max(viewer.next_snapshot + interval, now + interval / 2)
                viewer.send({"type": "snapshot", **self._snapshot(viewer.topics)})

    def _handlers(self, viewer: Viewer) -> dict[str, Callable[..., Any]]:
        recorder = self._recorder
        return recorder.activities.commands() | {
            "watch": partial(self._watch, viewer),
            "snapshot": self._snapshot,
            "describe": self._describe,
            "history": lambda: list(recorder.event_log.entries),
            "start": self._start,
            "mark": self._mark,
            "stop": lambda: recorder.stop_recording("stopped"),
            "quit": lambda: recorder.quit("stopped"),
            "enable": self._enable,
            "disable": recorder.disable,
        }

    def _enable(self, name: str, options: Json | None = None) -> None:
        self._recorder.enable(name, options)

    def _watch(self, viewer: Viewer, topics: dict[str, Json], interval_s: float = 0.2) -> None:
        viewer.topics, viewer.snapshot_interval_s = dict(topics), max(0.02, float(interval_s))
        viewer.next_snapshot = 0.0

    def _snapshot(self, topics: dict[str, Json]) -> Json:
        snapshot: Json = {"status": self._status()}
        for name, options in topics.items():
            snapshot[name] = self._recorder.activities.ask(name, lambda a: a.snapshot(options))  # noqa: B023
        return snapshot

    def _status(self) -> Json:
        recorder, recording = self._recorder, self._recorder.recording
        return {
            "phase": recorder.phase,
            "now": recorder.now,
            "speed": recorder.speed,
            "seed": recorder.seed,
            "montage": recorder.montage and recorder.montage.name,
            "montage_source": recorder.plan.montage,
            "activities": list(recorder.activities.members),
            "devices": recorder.device_set.status(),
            "recording": recording
            and {
                "path": str(recording.path),
                "subject": recording.request.subject,
                "protocol": recording.request.protocol,
                "duration_s": recording.request.duration,
                "elapsed_s": 0.0 if recording.begun is None else recorder.now - recording.kept_from,
                "bytes_written": recording.bytes_written,
                "writing": recording.writing,
            },
        }

    def _describe(self) -> Json:
        montage = self._recorder.montage
        return {
            "montage": montage and montage.model_dump(mode="json"),
            "streams": [stream.to_json() for stream in self._recorder.streams],
        }

    def _start(self, **request: Any) -> str:
        return str(self._recorder.start_recording(RecordingRequest(**request)).path)

    def _mark(self, text: str, ago_s: float = 0.0) -> bool:
        """Mark the moment `ago_s` real seconds back. True if the marker was stored."""
        if not isinstance(text, str) or not 0 < len(text.strip()) <= MAX_MARKER_LENGTH:
            raise InputError(f"A marker needs 1 to {MAX_MARKER_LENGTH} characters of text.")
        recorder, recording = self._recorder, self._recorder.recording
        earliest = recorder.now if recording is None or recording.begun is None else recording.begun
        onset = max(earliest, recorder.now - max(0.0, ago_s) * recorder.speed)
        return recorder.add_event(Event(onset, 0.0, text)) is not None
