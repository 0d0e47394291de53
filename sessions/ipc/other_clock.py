"""Times to and from a recorder whose clock has another zero than ours.

Version 0.1 read `time.monotonic()`, which on Windows before Python 3.13 counts from a zero of its
own. Such a recorder may still be running after an upgrade.
"""

from typing import Any

from msgspec.structs import replace

from hybridctl.sessions.ipc.commands import Command, Drawn, Echoed, Mark, Press
from hybridctl.sessions.ipc.cues import ShownCue
from hybridctl.sessions.ipc.messages import Message, Snapshot


def to_recorder(command: Command[Any], lead_s: float) -> Command[Any]:
    """`lead_s` is how far its clock is ahead."""
    if isinstance(command, Drawn) and command.sound_at is not None:
        command = replace(command, sound_at=command.sound_at + lead_s)
    if isinstance(command, Drawn | Echoed | Mark | Press) and command.at is not None:
        command = replace(command, at=command.at + lead_s)
    return command


def from_recorder(message: Message, lead_s: float) -> Message:
    cue = message.protocol if isinstance(message, Snapshot) else message
    if isinstance(cue, ShownCue):
        cue.due -= lead_s
    return message
