"""One game from start to finish: when the prompts come, and how it stands."""

import random
from math import inf

from msgspec.structs import asdict

from hybridctl.sessions.experiment.games.game import Game, Pace
from hybridctl.sessions.ipc.games import GameView, Prompt
from hybridctl.sessions.ipc.messages import Decision, GameOver

LEAD_IN_S = 6.0
_HORIZON_S = 16.0  # how far ahead and behind a screen may see prompts
_OUTRO_S = 1.5
_HURRY_PER_LEVEL, _QUICKEST = 0.06, 0.75  # each level shortens the rests, down to that share
_LONGEST_REST = 1.4  # times the pace's, so that a prompt cannot be timed


class Match:
    """Times are seconds on any one clock."""

    def __init__(
        self,
        game: Game,
        now: float,
        seed: int,
        pace: Pace | None = None,
        duration_s: float | None = None,
        control: str = "brain",
        rest_s: float = 0.0,
    ) -> None:
        self.game, self._control = game, control
        self.finished = False
        self._pace = pace or game.pace
        self._rng = random.Random(seed)
        self._began = self._now = now
        self._closes = inf if duration_s is None else now + duration_s
        self._rounds = self._pace.rounds if duration_s is None else None
        self.rest_s = rest_s  # that the player must still keep before the first round
        self._next_onset: float | None = None if rest_s else now + LEAD_IN_S
        self.following = False
        self._decision = Decision(now, game.mode, None, None, False, None, None)
        self._plan_ahead()

    def rested(self, now: float, missing_s: float) -> None:
        """The rounds begin once no rest is missing."""
        if self.rest_s and not missing_s and not self.following:
            self._next_onset = now + LEAD_IN_S
        self.rest_s = missing_s if self.rest_s else 0.0

    def follow(self, onset: float, duration: float) -> None:
        """Take the prompts from a replayed recording, whose person cannot see ours."""
        if not self.following:
            self.following, self._next_onset = True, None
            self.game.prompts[:] = [p for p in self.game.prompts if p.outcome != "open"]
        if not self.rest_s and (self._rounds is None or len(self.game.prompts) < self._rounds):
            self.game.prompts.append(Prompt(onset, duration or self._pace.act_s))

    def on_decision(self, decision: Decision) -> None:
        if not self.finished:
            self._decision = decision
            self.game.on_decision(decision)

    def advance(self, now: float) -> None:
        if self.finished:
            return
        self._now = now
        self.game.advance(now)
        self._plan_ahead()
        prompts = self.game.prompts
        all_played = len(prompts) == self._rounds and not self.game.open_prompts()
        over = all_played and now >= max(prompts[-1].settled, prompts[-1].end) + _OUTRO_S
        self.finished = over or now >= self._closes

    def result(self) -> GameOver:
        game = self.game
        return GameOver(
            game.name, self._control, game.score, game.level, game.best_streak, game.hits,
            game.chances, sum(prompt.outcome == "void" for prompt in game.prompts),
            game.false_firings, round(self._now - self._began, 2),
        )  # fmt: skip

    def view(self, verb: str, rules: str = "") -> GameView:
        now, game, decision = self._now, self.game, self._decision
        return GameView(
            **asdict(self.result()),
            finished=self.finished,
            streak=game.streak,
            gain=game.gain,
            round=sum(prompt.onset <= now for prompt in game.prompts),
            rounds=self._rounds,
            lag_s=game.lag_s,
            prompts=[p.seen_from(now) for p in game.prompts if p.end > now - _HORIZON_S],
            scene=game.scene(now),
            probability=decision.probability,
            threshold=decision.threshold,
            held=decision.held,
            verb=verb,
            rules=rules,
            rest_s=self.rest_s,
        )

    def _plan_ahead(self) -> None:
        prompts, pace = self.game.prompts, self._pace
        while self._next_onset is not None and self._next_onset < self._now + _HORIZON_S:
            if len(prompts) == self._rounds or self._next_onset + pace.act_s > self._closes:
                self._next_onset = None
                return
            prompts.append(Prompt(self._next_onset, pace.act_s))
            hurry = max(_QUICKEST, 1 - _HURRY_PER_LEVEL * (self.game.level - 1))
            rest_s = pace.rest_s * hurry * self._rng.uniform(1.0, _LONGEST_REST)
            self._next_onset += pace.act_s + rest_s
