import pytest

from hybridctl.sessions.experiment.games.catalogue import GAMES
from hybridctl.sessions.experiment.games.circles import Circles
from hybridctl.sessions.experiment.games.keyboard import KeySwitch
from hybridctl.sessions.experiment.games.match import Match
from hybridctl.sessions.ipc.games import Prompt
from hybridctl.sessions.ipc.messages import Decision


def with_keys(game, presses):
    """Play to the end. `presses(prompts, now)` says whether the key is down."""
    keys, now = KeySwitch(game, 0.0), 0.0
    while not keys.match.finished:
        now += 0.1
        if presses(keys.match.game.prompts, now):
            keys.press(now)
        keys.advance(now)
    return keys.match.result()


@pytest.mark.parametrize("game", GAMES)
def test_acting_on_every_prompt_wins_every_round(game):
    result = with_keys(game, lambda prompts, now: any(p.onset + 0.4 < now < p.end for p in prompts))
    assert result.hits == result.chances == result.best_streak == GAMES[game].pace.rounds
    assert result.false_firings == 0
    assert result.level > 1


@pytest.mark.parametrize("game", GAMES)
def test_doing_nothing_scores_nothing(game):
    result = with_keys(game, lambda prompts, now: False)
    assert (result.score, result.chances) == (0, GAMES[game].pace.rounds)


@pytest.mark.parametrize("game", ["lift", "runner", "arm"])
def test_acting_all_the_time_never_builds_a_streak(game):
    down = (lambda _, now: True) if game == "lift" else (lambda _, now: now % 1 < 0.15)
    assert with_keys(game, down).best_streak <= 2


@pytest.mark.parametrize("game", GAMES)
def test_rounds_without_a_signal_are_not_judged(game):
    match, now = Match(GAMES[game](), 0.0, seed=1), 0.0
    while not match.finished:
        now += 0.125
        match.on_decision(
            Decision(now, match.game.mode, None, None, False, "no signal", None, -1.0)
        )
        match.advance(now)
    assert (match.result().chances, match.result().not_judged) == (0, GAMES[game].pace.rounds)


def test_a_miss_empties_the_circles_and_four_make_a_row():
    game, filled = Circles(), []
    for onset, fired in enumerate([True, True, True, False, True, True, True, True]):
        game.prompts.append(Prompt(onset, 0.5))
        game.on_decision(Decision(onset + 0.5, "cued", None, None, fired, None, None, onset))
        filled.append(game.scene(onset + 0.5).filled)
    assert filled == [1, 2, 3, 0, 1, 2, 3, 4]
    assert (game.level, game.score) == (2, 5 * (1 + 2 + 3) + 5 * (1 + 2 + 3 + 4) + 100)
