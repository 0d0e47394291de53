"""Runs the recording's protocol, and takes the operator's and the participant's commands."""

from hybridctl.devices.base.events import HARMLESS_GAP_S
from hybridctl.devices.base.states import ABSENT
from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.protocols.model import Protocol, load_protocol
from hybridctl.sessions.ipc import commands
from hybridctl.sessions.ipc.activities import GuideOptions, ProtocolOptions
from hybridctl.sessions.ipc.messages import ProtocolEnded, Snapshot
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.ipc.views import Views
from hybridctl.sessions.recorder.activities.activity import Activity, Handlers, Host
from hybridctl.sessions.recorder.activities.protocol.run import ProtocolRun
from hybridctl.sessions.recorder.activities.protocol.trial_log import PresentedCue
from hybridctl.sessions.recorder.recording import Recording

# A link that is silent for less may yet deliver everything, late.
_LONGEST_STALL_S = 10.0


class ProtocolRunner(Activity):
    def __init__(self, host: Host, _: ProtocolOptions) -> None:
        self._host = host
        self._views = Views()
        self._protocol: Protocol | None = None
        self._run: ProtocolRun | None = None
        self._silent = False  # whether any device is
        self._heard: dict[str, float] = {}  # the time of each stream's latest sample

    @property
    def run(self) -> ProtocolRun | None:
        return self._run

    def handlers(self) -> Handlers:
        return {
            commands.Pause: lambda _: self._running().pause(),
            commands.Resume: lambda _: self._running().resume(),
            commands.Skip: lambda _: self._running().skip(),
            commands.Repeat: lambda _: self._running().repeat(),
            commands.FlagBad: lambda _: self._running().mark_bad(),
            commands.Abort: self._abort,
            commands.ViewHere: lambda view: self._views.hear(view.name, view.kind, view.joining),
            commands.ViewGone: self._view_gone,
            commands.Drawn: self._drawn,
            commands.Echoed: self._echoed,
            commands.Press: self._press,
        }

    def check_request(self, request: commands.RecordingRequest) -> None:
        self._protocol = load_protocol(request.protocol) if request.protocol else None

    def on_begin(self, recording: Recording) -> None:
        if self._protocol is None:
            return
        recording.set_metadata(protocol=self._protocol.model_dump(mode="json"))
        self._run = ProtocolRun(self._host, recording, self._protocol, self._views)
        if (protocol := self._protocol).until_enough:
            self._host.enable(GuideOptions(protocol.active, protocol.rest, protocol.scored_s))
        steps = (step for item in self._protocol.items.values() for step in item.steps)
        has_tones = any(step.tone or step.sound for step in steps)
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
            self._host.broadcast(ProtocolEnded(run.trial_log.score))

    def close(self) -> None:
        """After a failure, no task may stay on the participant's screen, and no trial open."""
        if self._host.recording is not None:
            self.on_end(self._host.recording)

    def next_due(self) -> float | None:
        return self._run.next_due() if self._run else None

    def tick(self, now: float) -> None:
        if (run := self._run) is None:
            return
        self._silent = any(d.state in ABSENT for d in self._host.devices)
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

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if "protocol" in topics and self._run is not None:
            snapshot.protocol = self._run.state()

    def _running(self) -> ProtocolRun:
        if self._run is None:
            raise InputError("No protocol is running.")
        return self._run

    def _abort(self, _: commands.Abort) -> None:
        self._running().note("abort")
        self._host.stop_recording("aborted")

    def _view_gone(self, view: commands.ViewGone) -> None:
        presented = self._views.presenter is not None
        self._views.leave(view.name)
        if self._run is not None and presented and self._views.presenter is None:
            self._host.notify("The protocol goes on, and nothing is showing its cues.", "warning")

    def _drawn(self, drawn: commands.Drawn) -> None:
        shown, presenter = self._open(drawn.cue), self._views.presenter
        if shown is None or shown.drawn_delay is not None or shown.view is None:
            return
        if drawn.view in (shown.view.name, presenter and presenter.name):
            shown.drawn_delay, shown.sound = self._delay(shown, drawn.at), drawn.sound
            if drawn.sound_at is not None:
                shown.sound_delay = self._delay(shown, drawn.sound_at)

    def _echoed(self, echo: commands.Echoed) -> None:
        if (shown := self._open(echo.cue)) and shown.view is not None and shown.echo_delay is None:
            shown.view.echoes, shown.echo_delay = True, self._delay(shown, echo.at)

    def _press(self, press: commands.Press) -> bool:
        if (shown := self._open(press.cue)) is None:
            return False
        delay = self._delay(shown, monotonic() if press.at is None else press.at)
        return self._running().press(shown, press.key, delay)

    def _open(self, cue: int) -> PresentedCue | None:
        return self._run.trial_log.open.get(cue) if self._run else None

    def _delay(self, shown: PresentedCue, at: float) -> float:
        return round(float(at) - self._host.monotonic_at(shown.onset), 5)
