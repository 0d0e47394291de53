"""How hybridctl starts its own child processes, and what of a terminal reaches them."""

import os
import signal
import subprocess
import sys

# Windows ends every process of a console when its window closes, and no handler can decline. So a
# child gets a console of its own, with no window. With no console at all, a venv's launcher would
# open a visible one. The flags are CREATE_NO_WINDOW and CREATE_NEW_PROCESS_GROUP.
_OWN_CONSOLE = 0x08000000 | 0x00000200
_LEAVE_JOB = 0x01000000  # CREATE_BREAKAWAY_FROM_JOB: an SSH server ends its whole job at logout


def module_command(module: str, *arguments: str) -> list[str]:
    """-P keeps the working folder, which holds users' files, off the import path."""
    return [sys.executable, "-P", "-m", module, *arguments]


def single_threaded_environment() -> dict[str, str]:
    """Threads only cost time and memory on arrays this small."""
    limits = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return limits | dict(os.environ)


def start_child(module: str, detached: bool = False) -> subprocess.Popen[bytes]:
    """With pipes to its stdin and stdout. On Windows it is always detached from the terminal.

    In a venv on Windows, its `pid` is that of a launcher, and not of the module's process.
    """

    def start(windows_flags: int = 0) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            module_command(module),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=single_threaded_environment(),
            start_new_session=detached,
            creationflags=windows_flags,
        )

    if sys.platform != "win32":
        return start()
    try:
        return start(_OWN_CONSOLE | _LEAVE_JOB)
    except PermissionError:  # this job lets nothing leave
        return start(_OWN_CONSOLE)


def start_deaf_child(module: str) -> subprocess.Popen[bytes]:
    """One that Ctrl-C and SIGTERM cannot reach, even while it is still loading."""
    if sys.platform == "win32":
        return start_child(module)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        return start_child(module)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def ignore_terminal() -> None:
    """Go on through a hang-up, Ctrl-Z, Ctrl-\\ and Ctrl-Break, as far as this system has them."""
    for name in ("SIGHUP", "SIGTSTP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
