"""The operator's keys where a participant shares the keyboard: none is pressed by accident."""

from hybridctl.sessions.ipc.commands import Command, FlagBad, Pause, Repeat, Resume, Skip
from hybridctl.sessions.ipc.cues import ShownCue

_COMMANDS: dict[str, Command[object]] = {"ctrl+n": Skip(), "ctrl+r": Repeat(), "ctrl+x": FlagBad()}
HINT = "Ctrl-P pause, Ctrl-N skip, Ctrl-R repeat, Ctrl-X mark bad"


def command_for(key: str, cue: ShownCue) -> Command[object] | None:
    return (Resume() if cue.paused else Pause()) if key == "ctrl+p" else _COMMANDS.get(key)
