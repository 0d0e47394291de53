"""A key in place of the brain switch, for learning a game's rules."""

import secrets
from math import inf

from hybridctl.sessions.experiment.games.catalogue import game_named
from hybridctl.sessions.experiment.games.match import Match
from hybridctl.sessions.ipc.messages import Decision

_HELD_S = 0.7  # terminals report no key release, only repeats


class KeySwitch:
    def __init__(self, game: str, now: float) -> None:
        self.match = Match(game_named(game)(), now, seed=secrets.randbits(31), control="keys")
        self._pressed = -inf
        self._fresh = False

    def press(self, now: float) -> None:
        self._fresh = self._fresh or now - self._pressed > _HELD_S
        self._pressed = now

    def advance(self, now: float) -> None:
        match = self.match
        if match.game.mode == "cued":
            for prompt in match.game.open_prompts():
                active = prompt.onset <= self._pressed <= prompt.end
                if active or now > prompt.end:
                    match.on_decision(
                        Decision(now, "cued", None, None, active, None, None, prompt.onset)
                    )
        else:
            down = float(now - self._pressed <= _HELD_S)
            match.on_decision(Decision(now, "self-paced", down, None, self._fresh, None, None))
        self._fresh = False
        match.advance(now)
