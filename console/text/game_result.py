"""A game's result in words, for the screen and for plain output."""

from hybridctl.console.text.formatting import clock_time
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.experiment.games.catalogue import GAMES
from hybridctl.sessions.ipc.games import GameResult


def result_lines(result: GameResult) -> list[tuple[str, str]]:
    lines = [
        ("Hits", f"{result.hits} of {result.chances}"),
        ("Best streak", str(result.best_streak)),
        ("Level", str(result.level)),
    ]
    if GAMES[result.game].mode == "self-paced":
        lines.append(("While at rest", counted(result.false_firings, "stray firing")))
    if result.not_judged:
        lines.append(("No clear signal", f"{result.not_judged} rounds"))
    return [*lines, ("Time", clock_time(result.duration_s))]
