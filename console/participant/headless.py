"""Tones and keys for a protocol that is followed on a terminal without a full screen."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hybridctl.console.participant import controls
from hybridctl.console.participant.presenter import Presenter, Scene
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.cues import ShownCue
from hybridctl.sessions.ipc.messages import Message
from hybridctl.sessions.ipc.views import ViewKind

_NAMED_KEYS = {" ": "space", "\r": "space", "\n": "space"} | {
    f"\x1b{lead}{letter}": name
    for lead in "[O"
    for letter, name in zip("ABCD", ("up", "down", "right", "left"), strict=True)
}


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
        os.write(sys.stderr.fileno(), b"\a")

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
        with _keys(on_key):
            yield presenter.receive
    finally:
        presenter.close()


@contextmanager
def _keys(on_key: Callable[[str], None]) -> Iterator[None]:
    """Read single keys in the background, if this process has a terminal to itself."""
    if sys.platform == "win32" or not _in_foreground():
        yield
        return
    import select
    import termios
    import tty

    terminal, done = sys.stdin.fileno(), threading.Event()

    def read() -> None:
        with suppress(OSError):
            while not done.is_set():
                if select.select([terminal], [], [], 0.1)[0] and _in_foreground():
                    if not (typed := os.read(terminal, 32).decode("ascii", "ignore")):
                        return
                    for key in [typed] if typed.startswith("\x1b") else typed:
                        on_key(_key_name(key))
                elif not _in_foreground():  # sent to the background, where reading would stop it
                    return

    settings = termios.tcgetattr(terminal)
    tty.setcbreak(terminal)
    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        yield
    finally:
        done.set()
        reader.join()
        if _in_foreground():
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False


def _key_name(typed: str) -> str:
    if typed in _NAMED_KEYS:
        return _NAMED_KEYS[typed]
    return f"ctrl+{chr(ord(typed) + 96)}" if len(typed) == 1 and typed < " " else typed.lower()
