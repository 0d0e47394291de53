"""Follows a game without a screen: one line for each prompt and its outcome."""

from pathlib import Path

from hybridctl.console.headless.follow import stop_signals
from hybridctl.console.text.formatting import printable
from hybridctl.console.text.output import say
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.client import RecorderClient, error_in


def follow_game(client: RecorderClient) -> tuple[Json, Path]:
    """Return the game's result and its session, once that is saved."""
    result: Json | None = None
    saved, judged = None, 0
    with stop_signals() as interrupts:
        client.send("watch", topics={"game": {}}, interval_s=0.1)
        while (message := client.receive(0.1) or {"type": None})["type"] != "exit":
            if interrupts:
                interrupts.clear()
                client.send("quit")
            if message["type"] == "event" and message["kind"] == "trial":
                say(printable(f"Cue: {message['label']}"))
            elif message["type"] == "notice":
                say(printable(message["text"]))
            elif message["type"] == "snapshot" and (view := message.get("game")):
                if view["chances"] > judged:
                    judged = view["chances"]
                    say("{hits} of {chances} hit, streak {streak}, score {score}".format(**view))
            elif message["type"] == "game_over":
                result = {key: value for key, value in message.items() if key != "type"}
            elif message["type"] == "saved":
                saved = message["path"]
    if error := error_in(message):
        raise error
    if result is None or saved is None:
        raise HybridctlError("The recording ended before the game began.")
    return result, Path(saved)
