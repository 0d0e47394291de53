"""Plays one game from the start of the next recording, and then ends it."""

from msgspec.structs import asdict

from hybridctl.devices.base.events import Cue, Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.games.catalogue import game_named
from hybridctl.sessions.experiment.games.match import Match
from hybridctl.sessions.ipc.activities import GameOptions
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.messages import Decision, Snapshot
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.bci.controls import ByFeedback, ByModel, Control
from hybridctl.sessions.recorder.recording import Recording


class GameRunner(Activity):
    def __init__(self, host: Host, options: GameOptions) -> None:
        self._host, self._game = host, game_named(options.game)
        self._control: Control = (
            ByFeedback(host, options.feedback, self._game)
            if options.feedback
            else ByModel(host, options, self._game)
        )
        self._match: Match | None = None
        self._playing = self._announcing = False
        self._announced = 0

    def check_streams(self) -> None:
        self._control.activity.check_streams()

    def check_request(self, request: RecordingRequest) -> None:
        if request.protocol and self._match is None:
            raise InputError("A game and a protocol cannot run at once. Leave the protocol out.")

    def on_begin(self, recording: Recording) -> None:
        if self._match is not None:
            return
        self._control.start(self._host)
        pace, lag_s = self._control.pace()
        self._match = Match(
            self._game(lag_s),
            self._host.now,
            recording.seed,
            pace,
            recording.request.duration,
            rest_s=self._control.activity.missing_rest_s,
        )
        self._playing = True

    def on_event(self, event: Event) -> None:
        replayed = event.kind == "trial" and not self._announcing
        asks_to_act = self._control.asks_to_act(event.label)
        if self._playing and self._match is not None and replayed and asks_to_act:
            self._match.follow(event.onset, event.duration)

    def next_due(self) -> float | None:
        if not self._playing or self._match is None or self._match.following:
            return None
        return next((p.onset for p in self._match.game.prompts[self._announced :]), None)

    def tick(self, now: float) -> None:
        if not self._playing or self._match is None:
            return
        self._match.rested(now, self._control.activity.missing_rest_s)
        while (due := self.next_due()) is not None and due <= now:
            self._announce(due, self._match.game.prompts[self._announced].duration)
        self._match.advance(now)
        if self._match.finished:
            self._host.stop_recording("completed")

    def on_end(self, recording: Recording) -> None:
        if self._playing and self._match is not None:
            self._playing, self._match.finished = False, True
            recording.log("games", self._host.now, asdict(result := self._match.result()))
            self._host.broadcast(result)
            self._host.disable(type(self._control.activity))

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if "game" in topics and self._match is not None:
            snapshot.game = self._match.view(self._control.verb, self._control.rules)

    def on_decision(self, decision: Decision) -> None:
        if self._match is not None and decision.mode == self._game.mode:
            self._match.on_decision(decision)

    def _announce(self, onset: float, duration: float) -> None:
        self._announced += 1
        self._announcing = True
        self._host.add_event(Event(onset, duration, self._control.label, "trial"))
        self._announcing = False
        for device in self._host.devices:
            device.cue(Cue(onset, duration, self._control.action))
