"""The two games in which the self-paced switch must fire during a prompt."""

from hybridctl.sessions.experiment.games.game import Game, Pace
from hybridctl.sessions.ipc.games import GameScene, Prompt
from hybridctl.sessions.ipc.messages import Decision

GRACE_S = 0.5  # a firing this soon after a prompt's end still counts
_POINTS, _PROMPTNESS_POINTS = 10, 10
_VOID_SHARE = 0.5


class _Switched(Game):
    mode = "self-paced"

    def __init__(self, lag_s: float = 0.0) -> None:
        super().__init__(lag_s)
        self._fired: float | None = None
        self._usable_s = 0.0  # of the current prompt, while the switch was not holding fire
        self._heard = 0.0

    def on_decision(self, decision: Decision) -> None:
        now = decision.time
        current = next((p for p in self.prompts if p.onset <= now <= self._deadline(p)), None)
        if current is not None and current.outcome == "open" and not decision.held:
            self._usable_s += min(now - self._heard, 1.0)
        self._heard = now
        if not decision.fired:
            return
        self._fired = now
        if current is None:
            self.false_firings += 1
            self.streak = 0
        elif current.outcome == "open":
            time_left = (self._deadline(current) - now) / (self._deadline(current) - current.onset)
            self._hit(current, now, _POINTS + round(_PROMPTNESS_POINTS * time_left))
            self._usable_s = 0.0

    def advance(self, now: float) -> None:
        for prompt in self.open_prompts():
            if now > self._deadline(prompt):
                fair = self._usable_s >= _VOID_SHARE * prompt.duration
                (self._miss if fair else self._void)(prompt, now)
                self._usable_s = 0.0

    def scene(self, now: float) -> GameScene:
        return GameScene(since_firing_s=None if self._fired is None else now - self._fired)

    def _deadline(self, prompt: Prompt) -> float:
        return prompt.end + self.lag_s + GRACE_S


class Runner(_Switched):
    name = "runner"
    summary = "Jump the hurdles"
    rules = (
        "Move while you are on the run-up, and you leap the hurdle at its end. "
        "Keep still in between: a stray hop ends your streak."
    )
    pace = Pace(act_s=4.0, rest_s=5.0)


class Arm(_Switched):
    name = "arm"
    summary = "Bend the arm by intending to"
    rules = (
        "At each cue, try to bend your elbow, or imagine it. The arm bends as soon as the "
        "intention is detected; the sooner, the more points. Relax in between."
    )
    pace = Pace(act_s=5.0, rest_s=6.0, rounds=15)
