"""Tones and keys for a protocol that is followed on a terminal without a full screen."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from hybridctl.console.participant import controls
from hybridctl.console.participant.keys import can_read_keys, reading_keys
from hybridctl.console.participant.presenter import Presenter, Scene
from hybridctl.console.text.output import say
from hybridctl.console.text.streams import write_now
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.cues import ShownCue
from hybridctl.sessions.ipc.messages import Message
from hybridctl.sessions.ipc.views import ViewKind

_NO_KEYS = (
    "Keys are not read, because this command's input is not a terminal of its own. "
    "`hybridctl control` pauses or skips, and `hybridctl attach` takes a participant's keys."
)


def cue_line(cue: ShownCue) -> str:
    """A cue's words on one line, with what can be pressed."""
    words = " ".join(cue.text.split())
    if cue.tiles:
        return "  ".join(f"{key} {tile}" for key, tile in zip(cue.keys, cue.tiles, strict=True))
    if cue.rating:
        return f"{words} (press 1 to {cue.rating})"
    if cue.self_paced:
        return f"{words} (Space goes on)"
    return words or "+"


class _Line:
    kind: ViewKind = "text"

    def prepare(self, scene: Scene, at: float) -> Callable[[], bool]:
        return lambda: True  # whoever passes the cue on has drawn it

    def ring(self) -> None:
        write_now(sys.stderr, "\a")

    def ask_for_echo(self, cue: int) -> None:
        """The answer would land in the shell if this process ended first."""


@contextmanager
def presenting(client: RecorderClient) -> Iterator[Callable[[Message], None]]:
    """Yields a function to give each message to, once any cue in it has been drawn."""
    presenter = Presenter(client.send, _Line(), ShownCue("", ""))

    def on_key(key: str) -> None:
        if command := controls.command_for(key, presenter.cue):
            client.send(command)
        else:
            presenter.press(key)

    try:
        if not (readable := can_read_keys()):
            say(_NO_KEYS)
        with reading_keys(on_key) if readable else nullcontext():
            yield presenter.receive
    finally:
        presenter.close()
