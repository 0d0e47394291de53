"""Ends a viewer whose terminal has gone. The recording is another process, and goes on.

Left alone, Textual spins on the end of its input, and blocks for ever on a frozen connection.
So the watch is kept by a thread of its own, which leaves without Textual's help.
Windows needs no watch, since it ends a console's processes when the console closes.
"""

import os
import select
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

FROZEN_S = 45.0
CURSOR_QUERY = "\x1b[6n"

_STEP_S = 0.25
# Mouse, focus, paste, resize and keyboard reports off; wrapping, main screen and cursor on.
_RESET = (
    "\x1b[?1000l\x1b[?1003l\x1b[?1015l\x1b[?1006l\x1b[?1004l\x1b[?2004l\x1b[?2048l\x1b[<u"
    "\x1b[?7h\x1b[0m\x1b[?1049l\x1b[?25h"
)
_GOODBYE = "The console was closed. Any recording goes on: `hybridctl attach` shows it.\r\n"


class TerminalWatch:
    """The app calls `running` regularly, and `answered` at each reply to `CURSOR_QUERY`."""

    def __init__(self, let_go: Callable[[], None]) -> None:
        self.query_interval_s = FROZEN_S / 4
        self._let_go = let_go
        self._answers = False
        self._quiet_s = 0.0  # counted in steps, so that a suspended process does not age
        self._signalled = False
        self._done = threading.Event()
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if sys.platform != "win32":
            import termios

            self._modes = termios.tcgetattr(0)
            for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
                self._handlers[number] = signal.signal(number, self._on_signal)
            threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def running(self) -> None:
        """Buffers can hide a frozen link for an hour, so this counts only if queries do not."""
        if not self._answers:
            self._quiet_s = 0.0

    def answered(self) -> None:
        self._answers, self._quiet_s = True, 0.0

    def _on_signal(self, *_: object) -> None:
        self._signalled = True

    def _watch(self) -> None:
        while not self._done.wait(_STEP_S):
            self._quiet_s += _STEP_S
            if self._signalled or self._quiet_s > FROZEN_S or _hung_up():
                tidying = threading.Thread(target=self._tidy, daemon=True)
                tidying.start()
                tidying.join(1.0)  # a frozen terminal takes nothing
                os._exit(0 if self._signalled else 1)

    def _tidy(self) -> None:
        self._let_go()
        if sys.platform != "win32":
            import termios

            with suppress(OSError, termios.error):
                termios.tcflush(0, termios.TCIOFLUSH)
                termios.tcsetattr(0, termios.TCSANOW, self._modes)
                terminal = os.dup(2)
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # Textual must draw no more
                os.write(terminal, (_RESET + _GOODBYE).encode())


def _hung_up() -> bool:
    if sys.platform == "win32":
        return False
    poll = select.poll()
    poll.register(0, select.POLLHUP)
    return any(state & select.POLLHUP for _, state in poll.poll(0)) or not os.isatty(0)
