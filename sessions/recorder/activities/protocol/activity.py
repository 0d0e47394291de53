"""Runs the recording's protocol, and takes the operator's and the participant's commands."""

import time
from collections.abc import Callable
from typing import Any

from hybridctl.devices.base.events import HARMLESS_GAP_S
from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.experiment.protocols.model import Protocol, load_protocol
from hybridctl.sessions.ipc.plan import RecordingRequest
from hybridctl.sessions.ipc.views import ViewKind, Views
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.protocol.run import ProtocolRun
from hybridctl.sessions.recorder.activities.protocol.trial_log import PresentedCue
from hybridctl.sessions.recorder.recording import Recording

# A link that is silent for less may yet deliver everything, late.
_LONGEST_STALL_S = 10.0


class ProtocolRunner(Activity):
    def __init__(self, host: Host) -> None:
        self._host = host
        self._views = Views()
        self._protocol: Protocol | None = None
        self._run: ProtocolRun | None = None
        self._silent = False  # whether any device is
        self._heard: dict[str, float] = {}  # the time of each stream's latest sample

    def commands(self) -> dict[str, Callable[..., Any]]:
        return {
            "pause": lambda: self._running().pause(),
            "resume": lambda: self._running().resume(),
            "skip": lambda: self._running().skip(),
            "repeat": lambda: self._running().repeat(),
            "bad": lambda: self._running().mark_bad(),
            "abort": self._abort,
            "view_here": self._view_here,
            "view_gone": self._view_gone,
            "drawn": self._drawn,
            "echoed": self._echoed,
            "press": self._press,
        }

    def check_request(self, request: RecordingRequest) -> None:
        self._protocol = load_protocol(request.protocol) if request.protocol else None

    def on_begin(self, recording: Recording) -> None:
        if self._protocol is None:
            return
        recording.set_metadata(protocol=self._protocol.model_dump(mode="json"))
        self._run = ProtocolRun(self._host, recording, self._protocol, self._views)
        has_tones = any(step.tone for item in self._protocol.items.values() for step in item.steps)
        real = not all(device.virtual for device in self._host.devices)
        if has_tones and real and self._views.presenter is None:
            self._host.notify(
                "Nothing is sounding the tones. Run `hybridctl attach --participant`.", "warning"
            )

    def on_end(self, recording: Recording) -> None:
        if (run := self._run) is not None:
            self._run = None
            run.finish()
            self._flag_silence(run, 0.0)
            run.trial_log.finalise(self._host.now, everything=True)
            self._host.broadcast({"type": "protocol_ended", "score": run.trial_log.score})

    def next_due(self) -> float | None:
        return self._run.next_due() if self._run else None

    def tick(self, now: float) -> None:
        if (run := self._run) is None:
            return
        self._silent = any(d.state in ("silent", "reconnecting") for d in self._host.devices)
        self._flag_silence(run, _LONGEST_STALL_S)
        run.tick(now)

    def on_samples(self, chunk: Chunk) -> None:
        stream, first = chunk.stream, float(chunk.time[0])
        if stream.kind not in ("eeg", "nirs"):
            return
        lost_s = chunk.missing / stream.rate
        if self._silent:  # not every device can count what it did not send
            lost_s = max(lost_s, first - self._heard.get(stream.name, first) - 1 / stream.rate)
        self._heard[stream.name] = float(chunk.time[-1])
        if self._run is not None and lost_s > max(HARMLESS_GAP_S, 2.5 / stream.rate):
            self._run.trial_log.flag_between(first - lost_s, first, "gap")

    def _flag_silence(self, run: ProtocolRun, longer_than_s: float) -> None:
        now = self._host.now
        if self._silent and (since := min(self._heard.values(), default=now)) < now - longer_than_s:
            run.trial_log.flag_between(since, now, "gap")

    def snapshot(self, options: Json) -> Json | None:
        return self._run.snapshot() if self._run else None

    def _running(self) -> ProtocolRun:
        if self._run is None:
            raise InputError("No protocol is running.")
        return self._run

    def _abort(self) -> None:
        self._running().note("abort")
        self._host.stop_recording("aborted")

    def _view_here(self, name: str, kind: ViewKind, joining: bool = False) -> None:
        self._views.hear(str(name), "screen" if kind == "screen" else "text", joining)

    def _view_gone(self, name: str) -> None:
        presented = self._views.presenter is not None
        self._views.leave(name)
        if self._run is not None and presented and self._views.presenter is None:
            self._host.notify("The protocol goes on, and nothing is showing its cues.", "warning")

    def _drawn(
        self,
        cue: int,
        view: str,
        at: float,
        sound: str | None = None,
        sound_at: float | None = None,
    ) -> None:
        """Times are `time.monotonic()` values, which all processes of a computer share."""
        shown, presenter = self._open(cue), self._views.presenter
        if shown is None or shown.drawn_delay is not None or shown.view is None:
            return
        if view == shown.view.name or (presenter is not None and view == presenter.name):
            shown.drawn_delay, shown.sound = self._delay(shown, at), sound
            shown.sound_delay = None if sound_at is None else self._delay(shown, sound_at)

    def _echoed(self, cue: int, at: float) -> None:
        """The terminal has answered a question that followed the cue, so the cue reached it."""
        if (shown := self._open(cue)) and shown.view is not None and shown.echo_delay is None:
            shown.view.echoes, shown.echo_delay = True, self._delay(shown, at)

    def _press(self, cue: int, key: str, at: float | None = None) -> bool:
        """True if the key counted."""
        if (shown := self._open(cue)) is None:
            return False
        delay = self._delay(shown, time.monotonic() if at is None else at)
        return self._running().press(shown, key, delay)

    def _open(self, cue: int) -> PresentedCue | None:
        return self._run.trial_log.open.get(cue) if self._run else None

    def _delay(self, shown: PresentedCue, at: float) -> float:
        return round(float(at) - self._host.monotonic_at(shown.onset), 5)


def create(host: Host, options: Json) -> Activity:
    return ProtocolRunner(host)
