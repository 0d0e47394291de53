"""Keeps the computer from sleeping, where the system has a way. It ends with the process."""

import subprocess
import sys
import threading
from contextlib import suppress

_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x00000001
_LOGIND = ["systemd-inhibit", "--who=hybridctl", "--why=A recording is running", "--mode=block"]
# Each holds for as long as `cat` can read from us. Over SSH, logind may grant only the lesser.
_HELPERS = {
    "linux": [
        [*_LOGIND, f"--what={what}", "cat"]
        for what in ("sleep:idle:handle-lid-switch", "sleep:idle", "idle")
    ],
    "darwin": [["caffeinate", "-i", "-s", "cat"]],
}


class KeepAwake:
    def __init__(self) -> None:
        self._released: threading.Event | None = None

    def set(self, wanted: bool) -> None:
        """Never blocks."""
        if wanted and self._released is None:
            self._released = threading.Event()
            threading.Thread(target=_hold, args=(self._released,), daemon=True).start()
        elif not wanted and self._released is not None:
            self._released.set()
            self._released = None


def _hold(released: threading.Event) -> None:
    if sys.platform == "win32":
        import ctypes

        # The request is this thread's, and ends with it.
        flags = ctypes.c_uint32(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED)
        ctypes.windll.kernel32.SetThreadExecutionState(flags)
        released.wait()
    quiet = subprocess.DEVNULL
    for command in _HELPERS.get(sys.platform, []):
        # In a session of its own, it hears no Ctrl-C and cannot ask for a password.
        with (
            suppress(OSError),
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
            ) as helper,
        ):
            while helper.poll() is None:
                if released.wait(0.5):
                    return
