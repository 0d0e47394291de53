"""What drives a game: a model's switch, or plain neurofeedback."""

from abc import ABC, abstractmethod

from hybridctl.processing.decoders.feedback import parse_band
from hybridctl.processing.decoders.paced import DEFAULT_FALSE_PER_MIN
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.experiment.games.game import Game, Pace
from hybridctl.sessions.experiment.games.lift import Lift
from hybridctl.sessions.ipc.activities import FeedbackOptions, GameOptions, SwitchOptions
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.bci.neurofeedback import Neurofeedback
from hybridctl.sessions.recorder.activities.bci.switch import Switch

# Blood takes seconds to follow a movement, and longer to settle.
_BLOOD_PACE, _BLOOD_LAG_S = Pace(act_s=12.0, rest_s=18.0, rounds=8), 4.0
_DECISION_SLACK_S = 0.5


class Control(ABC):
    """Its activity starts only with the game, so that it never sees the impedance test's tone."""

    activity: Switch | Neurofeedback
    label: str  # of the game's trials
    action: str  # what the simulated person does in them
    verb: str  # what the screen asks for
    rules = ""  # in place of the game's own

    @abstractmethod
    def start(self, host: Host) -> None:
        """Start its activity."""

    @abstractmethod
    def pace(self) -> tuple[Pace, float]:
        """The pace, and how long after a prompt's end the signal may still answer it."""

    @abstractmethod
    def asks_to_act(self, label: str) -> bool:
        """Whether a replayed trial stands for a round."""


class ByModel(Control):
    activity: Switch

    def __init__(self, host: Host, options: GameOptions, game: type[Game]) -> None:
        self._game, model = game, load_model(options.model)
        if model.method == "workload":
            raise InputError("A workload model cannot play. Train one on a `motor` session.")
        # A game needs quick answers, so EEG plays alone unless the player asks otherwise.
        signal = options.signal or ("eeg" if "eeg" in model.channels else "nirs")
        # The balloon never fires, and must follow the quick score whatever the model's target.
        rate = DEFAULT_FALSE_PER_MIN if game is Lift else options.false_per_min
        # Every round asks for movement, and the drift tracker would take that for a shift.
        self._options = SwitchOptions(options.model, signal, rate, game.mode, False, options.game)
        self.activity = Switch(host, self._options)
        imagined = all("imagine" in label for label in model.labels.active)
        self.label = self.action = "imagine" if imagined else "move"
        self.verb = self.label.upper()

    def start(self, host: Host) -> None:
        host.enable(self._options)
        self.activity = host.activity(Switch) or self.activity
        if not (self.activity.model.better_than_chance or self.activity.model.pooled):
            host.notify("This model is no better than chance. Calibrate again.", "warning")

    def pace(self) -> tuple[Pace, float]:
        switch, slow = self.activity, "nirs" in self.activity.signals
        pace = _BLOOD_PACE if slow else self._game.pace
        if self._game.mode == "self-paced":
            return pace, _BLOOD_LAG_S if slow else self._game.eeg_lag_s
        if slow or switch.decision_delay_s(pace.act_s) > pace.act_s + _DECISION_SLACK_S:
            pace = Pace(switch.trial_s, pace.rest_s, pace.rounds)
        return pace, max(0.0, switch.decision_delay_s(pace.act_s) - pace.act_s)

    def asks_to_act(self, label: str) -> bool:
        return self.activity.model.labels.class_of(label) > 0


class ByFeedback(Control):
    activity: Neurofeedback

    def __init__(self, host: Host, options: FeedbackOptions, game: type[Game]) -> None:
        if game is not Lift:
            raise InputError(f"Only lift can follow a band or HbO; {game.name} needs a model.")
        self._options, self.activity = options, Neurofeedback(host, options)
        band = parse_band(options.follow)
        what = "HbO" if band is None else "power at {:g}–{:g} Hz".format(*band)
        self.label = "lower" if options.down else "raise"
        # Movement raises HbO and lowers the rhythms; closed eyes raise alpha.
        self.action = "move" if options.down != (band is None) else "eyes-closed"
        self.verb = f"{self.label.upper()} {what}"
        self.rules = (
            f"The balloon climbs as you {self.label} your {what}. Hold it above the line while the "
            "stars pass, and let it sink in between: the storm ends your streak."
        )

    def start(self, host: Host) -> None:
        host.enable(self._options)
        self.activity = host.activity(Neurofeedback) or self.activity

    def pace(self) -> tuple[Pace, float]:
        slow = self.activity.signal == "nirs"
        return (_BLOOD_PACE, _BLOOD_LAG_S) if slow else (Lift.pace, Lift.eeg_lag_s)

    def asks_to_act(self, label: str) -> bool:
        return False
