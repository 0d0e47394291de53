"""Keys on a real terminal that has no full screen."""

import os
import sys

from support.terminal import Terminal

READER = """
import queue, termios
from hybridctl.console.participant.keys import can_read_keys, reading_keys
before, heard = termios.tcgetattr(0), queue.Queue()
with reading_keys(heard.put):
    print("ready", can_read_keys(), flush=True)
    for _ in range(4):
        print("heard", heard.get(), flush=True)
print("restored", termios.tcgetattr(0) == before, flush=True)
input()
"""


def test_keys_come_without_enter_and_the_terminal_is_restored(tmp_path):
    with Terminal([sys.executable, "-c", READER], os.environ, tmp_path) as terminal:
        terminal.shows("ready True")
        for typed, name in {"J": "j", "\x10": "ctrl+p", "\x1b[D": "left", "\r": "space"}.items():
            terminal.type(typed)
            terminal.shows(f"heard {name}")
        terminal.shows("restored True")
