"""The games, by name."""

from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.experiment.games.circles import Circles
from hybridctl.sessions.experiment.games.game import Game
from hybridctl.sessions.experiment.games.lift import Lift
from hybridctl.sessions.experiment.games.switched import Arm, Runner

_ALL: tuple[type[Game], ...] = (Circles, Lift, Runner, Arm)
GAMES = {game.name: game for game in _ALL}


def game_named(name: str) -> type[Game]:
    if name.lower() not in GAMES:
        raise InputError(
            f"There is no game '{name}'.{did_you_mean(name, GAMES)} Choose from {', '.join(GAMES)}."
        )
    return GAMES[name.lower()]
