"""A balloon that follows the switch's probability."""

from math import exp

from hybridctl.sessions.experiment.games.game import Game, Pace
from hybridctl.sessions.ipc.games import GameScene, Prompt
from hybridctl.sessions.ipc.messages import Decision

STAR_HEIGHT = 0.55
_RISE_S = 0.8  # the balloon's time constant
_STALE_S = 1.5
_SHARE_NEEDED = 0.35  # of a prompt spent among the stars
_POINTS = 30
STORM_AFTER_S = 2.5  # time to come down before the storm counts
_STORM_TOLERANCE_S = 1.5


class Lift(Game):
    name = "lift"
    summary = "Hold a balloon up among the stars"
    rules = (
        "Moving lifts the balloon and resting lets it sink. Hold it above the line while the "
        "stars pass, and bring it down in between: the storm ends your streak."
    )
    mode = "self-paced"
    pace = Pace(act_s=6.0, rest_s=7.0, rounds=12)
    eeg_lag_s = 1.5  # the switch looks back 2 s, and the balloon takes time to rise

    def __init__(self, lag_s: float = 0.0) -> None:
        super().__init__(lag_s)
        self._height = self._target = 0.0
        self._now = self._heard = 0.0
        self._usable_s = self._aloft_s = self._storm_s = 0.0
        self._calm_from = 0.0

    def on_decision(self, decision: Decision) -> None:
        now = decision.time
        self.advance(now)
        if not decision.held and decision.probability is not None:
            self._target, self._heard = decision.probability, now

    def advance(self, now: float) -> None:
        if now <= self._now:  # a decision is stamped with its last sample, a little in the past
            return
        step, self._now = min(now - self._now, 1.0), now
        usable = now - self._heard <= _STALE_S
        self._height += (self._target * usable - self._height) * (1 - exp(-step / _RISE_S))
        aloft = self._height >= STAR_HEIGHT
        current = next((p for p in self.open_prompts() if now >= p.onset + self.lag_s), None)
        if current is not None:
            self._usable_s += step * usable
            self._aloft_s += step * aloft
            if now >= current.end + self.lag_s:
                self._judge(current, now)
        elif aloft and now > self._calm_from and not self._about_to_start(now):
            before, self._storm_s = self._storm_s, self._storm_s + step
            if before <= _STORM_TOLERANCE_S < self._storm_s:
                self.false_firings += 1
                self.streak = 0

    def scene(self, now: float) -> GameScene:
        return GameScene(height=self._height, star_height=STAR_HEIGHT)

    def _about_to_start(self, now: float) -> bool:
        return any(prompt.onset <= now for prompt in self.open_prompts())

    def _judge(self, prompt: Prompt, now: float) -> None:
        share = min(1.0, self._aloft_s / prompt.duration)
        if share >= _SHARE_NEEDED:
            self._hit(prompt, now, round(_POINTS * share))
        elif self._usable_s >= prompt.duration / 2:
            self._miss(prompt, now)
        else:
            self._void(prompt, now)
        self._usable_s = self._aloft_s = self._storm_s = 0.0
        self._calm_from = now + STORM_AFTER_S + self.lag_s
