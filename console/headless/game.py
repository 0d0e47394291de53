"""Follows a game without a screen: one line for each prompt and its outcome."""

from pathlib import Path

from hybridctl.console.headless.follow import stop_signals
from hybridctl.console.text.formatting import printable
from hybridctl.console.text.output import say
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import Quit, Watch
from hybridctl.sessions.ipc.games import GameResult, GameView
from hybridctl.sessions.ipc.messages import EventAdded, Exit, GameOver, Notice, Saved, Snapshot


def follow_game(client: RecorderClient) -> tuple[GameResult, Path]:
    """Return the game's result and its session, once that is saved."""
    result, saved, judged = None, None, 0
    with stop_signals() as interrupts:
        client.send(Watch({"game": {}}, interval_s=0.1))
        for message in client.messages():
            if interrupts:
                interrupts.clear()
                client.send(Quit())
            match message:
                case EventAdded(kind="trial"):
                    say(printable(f"Cue: {message.label}"))
                case Notice():
                    say(printable(message.text))
                case Snapshot(game=GameView() as view) if view.chances > judged:
                    judged = view.chances
                    say(f"{view.hits} of {judged} hit, streak {view.streak}, score {view.score}")
                case GameOver():
                    result = message
                case Saved():
                    saved = message.path
                case Exit(failure=HybridctlError() as error):
                    raise error
    if result is None or saved is None:
        raise HybridctlError("The recording ended before the game began.")
    return result, Path(saved)
