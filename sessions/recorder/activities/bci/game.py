"""Plays one game on the brain switch, from the start of the next recording, and then ends it."""

from msgspec.structs import asdict

from hybridctl.devices.base.events import Cue, Event
from hybridctl.processing.decoders.paced import DEFAULT_FALSE_PER_MIN
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.experiment.games.catalogue import game_named
from hybridctl.sessions.experiment.games.game import Pace
from hybridctl.sessions.experiment.games.lift import Lift
from hybridctl.sessions.experiment.games.match import Match
from hybridctl.sessions.ipc.activities import GameOptions, SwitchOptions
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.messages import Decision, Snapshot
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.bci.switch import Switch
from hybridctl.sessions.recorder.recording import Recording

# Blood takes seconds to follow a movement, and longer to settle.
_BLOOD_PACE, _BLOOD_LAG_S = Pace(act_s=12.0, rest_s=18.0, rounds=8), 4.0
_DECISION_SLACK_S = 0.5


class GameRunner(Activity):
    def __init__(self, host: Host, options: GameOptions) -> None:
        self._host, self._game = host, game_named(options.game)
        model = load_model(options.model)
        if model.method == "workload":
            raise InputError("A workload model cannot play. Train one on a `motor` session.")
        # A game needs quick answers, so EEG plays alone unless the player asks otherwise.
        signal = options.signal or ("eeg" if "eeg" in model.channels else "nirs")
        # Every round asks for movement, and the drift tracker would take that for a shift.
        rate = options.false_per_min
        if self._game is Lift:  # it follows the quick score, and never fires
            rate = DEFAULT_FALSE_PER_MIN
        self._switch_options = SwitchOptions(
            options.model, signal, rate, self._game.mode, False, options.game
        )
        self._switch = Switch(host, self._switch_options)
        imagined = all("imagine" in label for label in model.labels.active)
        self._action = "imagine" if imagined else "move"
        self._match: Match | None = None
        self._playing = self._announcing = False
        self._announced = 0

    def check_streams(self) -> None:
        self._switch.check_streams()

    def check_request(self, request: RecordingRequest) -> None:
        if request.protocol and self._match is None:
            raise InputError("A game and a protocol cannot run at once. Leave the protocol out.")

    def on_begin(self, recording: Recording) -> None:
        if self._match is not None:
            return
        # Started only now, so that the switch never sees the impedance test's tone.
        self._host.enable(self._switch_options)
        self._switch = self._host.activity(Switch) or self._switch
        pace, lag_s = self._pace()
        self._match = Match(
            self._game(lag_s),
            self._host.now,
            recording.seed,
            pace,
            recording.request.duration,
            rest_s=self._switch.missing_rest_s,
        )
        self._playing = True
        if not (self._switch.model.better_than_chance or self._switch.model.pooled):
            self._host.notify("This model is no better than chance. Calibrate again.", "warning")

    def on_event(self, event: Event) -> None:
        replayed = event.kind == "trial" and not self._announcing
        asks_to_act = self._switch.model.labels.class_of(event.label) > 0
        if self._playing and self._match is not None and replayed and asks_to_act:
            self._match.follow(event.onset, event.duration)

    def next_due(self) -> float | None:
        if not self._playing or self._match is None or self._match.following:
            return None
        return next((p.onset for p in self._match.game.prompts[self._announced :]), None)

    def tick(self, now: float) -> None:
        if not self._playing or self._match is None:
            return
        self._match.rested(now, self._switch.missing_rest_s)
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
            self._host.disable(Switch)

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if "game" in topics and self._match is not None:
            snapshot.game = self._match.view(self._action.upper())

    def on_decision(self, decision: Decision) -> None:
        if self._match is not None and decision.mode == self._game.mode:
            self._match.on_decision(decision)

    def _pace(self) -> tuple[Pace, float]:
        """The pace, and how long after a prompt's end the signal may still answer it."""
        switch, slow = self._switch, "nirs" in self._switch.signals
        pace = _BLOOD_PACE if slow else self._game.pace
        if self._game.mode == "self-paced":
            return pace, _BLOOD_LAG_S if slow else self._game.eeg_lag_s
        if slow or switch.decision_delay_s(pace.act_s) > pace.act_s + _DECISION_SLACK_S:
            pace = Pace(switch.trial_s, pace.rest_s, pace.rounds)
        return pace, max(0.0, switch.decision_delay_s(pace.act_s) - pace.act_s)

    def _announce(self, onset: float, duration: float) -> None:
        self._announced += 1
        self._announcing = True
        self._host.add_event(Event(onset, duration, self._action, "trial"))
        self._announcing = False
        for device in self._host.devices:
            device.cue(Cue(onset, duration, self._action))
