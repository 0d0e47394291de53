"""The operator's keys where a participant shares the keyboard: none is pressed by accident."""

from hybridctl.sessions.common.plain_data import Json

_COMMANDS = {"ctrl+p": "pause", "ctrl+n": "skip", "ctrl+r": "repeat", "ctrl+x": "bad"}
HINT = "Ctrl-P pause, Ctrl-N skip, Ctrl-R repeat, Ctrl-X mark bad"


def command_for(key: str, cue: Json) -> str | None:
    command = _COMMANDS.get(key)
    return "resume" if command == "pause" and cue.get("paused") else command
