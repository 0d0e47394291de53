"""Four in a row, as designed by Krogh (2014)."""

from hybridctl.sessions.experiment.games.game import Game, Pace
from hybridctl.sessions.ipc.games import GameScene
from hybridctl.sessions.ipc.messages import Decision

CIRCLES = 4
_POINTS, _ROW_BONUS = 5, 100
_DECISION_TIMEOUT_S = 4.0


class Circles(Game):
    name = "circles"
    summary = "Fill four circles in a row"
    rules = "Move at each cue. Each movement that is detected fills a circle; a miss empties them."
    mode = "cued"
    pace = Pace(act_s=4.0, rest_s=4.0)

    def __init__(self, lag_s: float = 0.0) -> None:
        super().__init__(lag_s)
        self._rows = 0

    @property
    def level(self) -> int:
        return 1 + self._rows

    def on_decision(self, decision: Decision) -> None:
        now = decision.time
        for prompt in self.open_prompts():
            if decision.onset is None or abs(prompt.onset - decision.onset) > 1e-3:
                continue
            if decision.held:
                self._void(prompt, now)
            elif not decision.fired:
                self._miss(prompt, now)
            else:
                self._hit(prompt, now, _POINTS)
                if self.streak % CIRCLES == 0:
                    self._rows += 1
                    self.gain += _ROW_BONUS
                    self.score += _ROW_BONUS

    def advance(self, now: float) -> None:
        for prompt in self.open_prompts():
            if now > prompt.end + self.lag_s + _DECISION_TIMEOUT_S:
                self._void(prompt, now)

    def scene(self, now: float) -> GameScene:
        filled = self.streak % CIRCLES
        waiting = any(prompt.onset <= now for prompt in self.open_prompts())
        if self.streak and not filled and not waiting:  # a full row stays until the next cue
            filled = CIRCLES
        return GameScene(filled=filled, circles=CIRCLES)
