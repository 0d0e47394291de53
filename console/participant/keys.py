"""Single keys, read in the background from a terminal that has no full screen."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hybridctl.console.text.streams import is_terminal

OnKey = Callable[[str], None]

_ARROWS = ("up", "down", "right", "left")
_NAMED_KEYS = {" ": "space", "\r": "space", "\n": "space"} | {
    f"\x1b{lead}{letter}": name
    for lead in "[O"
    for letter, name in zip("ABCD", _ARROWS, strict=True)
}
_SCAN_CODES = dict(zip((b"H", b"P", b"M", b"K"), _ARROWS, strict=True))
_WINDOWS_LOOK_S = 0.001  # a reaction time is late by up to this


def can_read_keys() -> bool:
    """Whether this process has a terminal to itself."""
    if sys.platform == "win32":
        return is_terminal(sys.stdin)
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False


@contextmanager
def reading_keys(on_key: OnKey) -> Iterator[None]:
    """Only if `can_read_keys`. Keys have Textual's names, and Enter counts as Space."""
    done = threading.Event()
    reader = threading.Thread(target=_read, args=(on_key, done), daemon=True)
    with _unbuffered():
        reader.start()
        try:
            yield
        finally:
            done.set()
            reader.join()


def _read(on_key: OnKey, done: threading.Event) -> None:
    with suppress(OSError, EOFError):
        while not done.is_set():
            for key in _next_keys():
                on_key(key)


def _next_keys() -> list[str]:
    """Those that have been typed, after a short wait if there are none."""
    if sys.platform == "win32":
        import msvcrt

        if not msvcrt.kbhit():
            time.sleep(_WINDOWS_LOOK_S)
            return []
        code = msvcrt.getch()
        if code in (b"\x00", b"\xe0") and msvcrt.kbhit():  # alone, E0 is a letter
            return [name] if (name := _SCAN_CODES.get(msvcrt.getch())) else []
        if code == b"\x03":  # for the moment that a key is being read, Ctrl-C is only a key
            signal.raise_signal(signal.SIGINT)
            return []
        return [_key_name(code.decode())] if code.isascii() else []
    import select

    ready = select.select([sys.stdin], [], [], 0.1)[0]
    if not can_read_keys():  # sent to the background, where reading would stop it
        raise EOFError
    if not ready:
        return []
    if not (codes := os.read(sys.stdin.fileno(), 32)):
        raise EOFError
    typed = codes.decode("ascii", "ignore")
    return [_key_name(key) for key in ([typed] if typed.startswith("\x1b") else typed)]


@contextmanager
def _unbuffered() -> Iterator[None]:
    """A Unix terminal holds keys back until Enter, and echoes them."""
    if sys.platform == "win32":
        yield
    else:
        import termios
        import tty

        settings = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield
        finally:
            if can_read_keys():
                with suppress(termios.error):
                    termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, settings)


def _key_name(typed: str) -> str:
    if typed in _NAMED_KEYS:
        return _NAMED_KEYS[typed]
    return f"ctrl+{chr(ord(typed) + 96)}" if len(typed) == 1 and typed < " " else typed.lower()
