"""How long after its due time a cue reaches a local terminal.

A simulated two-module cap is recorded in real time, with the console open on one pseudo-terminal
and the participant's view on another. This process is the terminal: it notes when the last byte
of each cue's frame arrives, and compares that with the recorder's due time. The figure does not
rest on the viewer's own report, which is checked against it. The time that a terminal emulator
and a monitor then take is not included.
"""

import os
import pty
import re
import select
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from itertools import takewhile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.harness import EXECUTABLE, Row
from hybridctl import open_session
from hybridctl.console.viewer.starting import start_recorder
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import Quit, RecordingRequest, TakeSnapshot
from hybridctl.sessions.ipc.messages import CueBegan, Saved

CUES = 120
OVERLOAD = 4  # busy processes for each core
_PICTURES = ("cross", "hand", "arm", "left", "dot", "countdown")
_FRAME = re.compile(rb"Cue (\d+)(?:(?!\x1b\[\?2026h).)*?\x1b\[\?2026l", re.DOTALL)


def _protocol() -> str:
    trials = "".join(
        f'{n} = {{ text = "Cue {n}", seconds = [0.3, 0.6], picture = "{_PICTURES[n % 6]}" }}\n'
        for n in range(CUES)
    )
    return (
        f'start = "settle"\n[cue.settle]\nseconds = 3\n[trial]\n{trials}'
        f"[[sequence]]\ntrials = {[str(n) for n in range(CUES)]}\n"
    )


@contextmanager
def _terminal(*arguments: str) -> Iterator[int]:
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(ours, (40, 120))
    environment = os.environ | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"}
    viewer = subprocess.Popen(
        [EXECUTABLE, *arguments], stdin=theirs, stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    try:
        yield ours
    finally:
        viewer.kill()
        viewer.wait()
        os.close(ours)


def _wait_for(terminal: int, text: bytes) -> None:
    seen = b""
    while text not in seen:
        if not select.select([terminal], [], [], 60)[0]:
            raise RuntimeError(f"A viewer never showed {text!r}.")
        seen += os.read(terminal, 1 << 16)


def _delays(client: RecorderClient, console: int, view: int) -> dict[str, float]:
    """Seconds from due to arrived, by label. Infinite for a cue that never arrived."""
    due: dict[str, float] = {}
    arrived: dict[str, float] = {}
    unread = b""
    while True:
        ready = select.select([view, console], [], [], 0.05)[0]
        if view in ready:
            unread, now = unread + os.read(view, 1 << 16), time.monotonic()
            while frame := _FRAME.search(unread):
                arrived.setdefault(frame[1].decode(), now)
                unread = unread[frame.end() :]
        elif ready:
            os.read(console, 1 << 16)
        for message in () if ready else takewhile(bool, client.messages(0)):
            if isinstance(message, CueBegan) and message.label.isdigit():
                due[message.label] = message.due
            elif isinstance(message, Saved):
                return {label: arrived.get(label, np.inf) - at for label, at in due.items()}


@contextmanager
def _overloaded() -> Iterator[None]:
    loop = [sys.executable, "-c", "while True: pass"]
    rivals = [subprocess.Popen(loop) for _ in range(OVERLOAD * (os.cpu_count() or 1))]
    try:
        yield
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()


def _measure(
    load: AbstractContextManager[None],
) -> tuple[dict[str, float], dict[str, float | None]]:
    """Each cue's delay in seconds, as measured here and as the session stores it."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(patch.dict(os.environ, HYBRIDCTL_HOME=str(folder)))
        (folder / "cues.toml").write_text(_protocol())
        client = stack.enter_context(start_recorder(["sim"], seed=1))
        stack.callback(client.send, Quit())
        while client.request(TakeSnapshot({})).status.phase != "watching":
            time.sleep(0.1)
        console = stack.enter_context(_terminal("attach"))
        _wait_for(console, b"Live")
        view = stack.enter_context(_terminal("attach", "--participant"))
        _wait_for(view, b"Please wait")
        with load:
            client.request(
                RecordingRequest(output=str(folder / "cues.h5"), protocol=str(folder / "cues.toml"))
            )
            measured = _delays(client, console, view)
        with open_session(folder / "cues.h5") as session:
            stored = {row["label"]: row["drawn_delay_s"] for row in session.log("cues")}
    return measured, stored


def run() -> Iterator[Row]:
    measured, stored = _measure(nullcontext())
    delays_ms = 1000 * np.array(list(measured.values()))
    share = float(np.mean(np.abs(delays_ms) <= 10))
    median, high = np.percentile(delays_ms, [50, 95], method="higher")
    yield Row(
        f"Cues at the terminal within 10 ms of due, console running ({CUES} cues)",
        f"{share:.1%}",
        "95 %",
        len(measured) == CUES and share >= 0.95,
    )
    yield Row(
        "Cue delay: median, 95th percentile, worst",
        f"{median:.1f}, {high:.1f}, {delays_ms.max():.1f} ms",
    )
    errors = [abs(stored[n] - delay) for n, delay in measured.items() if stored[n] is not None]
    yield Row(
        "Stored drawing time against the measured one, 95th percentile",
        f"{1000 * np.percentile(errors, 95):.1f} ms",
    )
    delays_ms = 1000 * np.array(list(_measure(_overloaded())[0].values()))
    yield Row(
        f"Cues within 10 ms, with {OVERLOAD} busy processes for each core",
        f"{np.mean(np.abs(delays_ms) <= 10):.1%}; the worst {delays_ms.max():.0f} ms",
    )
