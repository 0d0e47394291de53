"""Follows a recording without a full screen: a progress bar on a terminal, else plain lines."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hybridctl.console.participant.controls import HINT
from hybridctl.console.participant.headless import cue_line, presenting
from hybridctl.console.text.formatting import clock_time, printable
from hybridctl.console.text.output import rich_console, say
from hybridctl.console.text.status import PHASES, alarms, figures, planned_length
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.outputs import journal_path
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone, error_in

_LINE_INTERVAL_S = 10.0


def follow(client: RecorderClient, with_cues: bool = False) -> Path | None:
    """Show a recording until it is saved. Ctrl-C and SIGTERM stop it; a hang-up leaves it."""
    saved, stop_sent = None, False
    target: Path | None = None
    with ExitStack() as stack:
        display = _Bar(stack) if sys.stderr.isatty() else _Lines()
        interrupts = stack.enter_context(stop_signals())
        presents = with_cues and sys.stderr.isatty()
        present = stack.enter_context(presenting(client)) if presents else None
        client.send("watch", topics={"protocol": {}})
        while True:
            if interrupts and not stop_sent:
                stop_sent = True
                client.send("quit")
            try:
                message = client.receive(0.1) or {"type": None}
            except RecorderGone:
                # A viewer that was frozen misses the last words, but can see the file.
                if target is not None and target.exists() and not journal_path(target).exists():
                    return target
                raise
            if message["type"] == "snapshot":
                if message["status"]["phase"] == "recording":
                    target = Path(message["status"]["recording"]["path"])
                display.update(message["status"], message.get("protocol"))
            elif message["type"] == "cue":
                display.cue(message)
            elif message["type"] == "notice":
                display.line(_notice_text(message))
            elif message["type"] == "reply" and message.get("error"):
                display.line(message["error"])
            elif message["type"] == "event" and message["kind"] == "system":
                display.line(f"Noted: {message['label']}")
            elif message["type"] == "saved" and message["path"]:
                saved = Path(message["path"])
            elif message["type"] == "exit":
                if error := error_in(message):
                    if saved:
                        display.line(f"What came before is saved in {saved}")
                    raise error
                return saved
            if present is not None and message["type"]:
                present(message)


def wait_until_begun(client: RecorderClient) -> Path:
    """Return the session's future path once samples are being stored. Ctrl-C calls it off."""
    with stop_signals() as interrupts:
        client.send("watch", topics={}, interval_s=0.05)
        while not interrupts:
            message = client.receive(0.1) or {"type": None}
            if message["type"] == "snapshot" and message["status"]["phase"] == "recording":
                recording = message["status"]["recording"]
                if recording["writing"] and recording["bytes_written"]:
                    say("Recording. `hybridctl attach` shows it, and `hybridctl stop` ends it.")
                    return Path(recording["path"])
            elif path := _outcome(message):
                return path
        client.send("quit")
        raise HybridctlError(f"Stopped at the start. It is saved in {wait_until_saved(client)}")


def wait_until_saved(client: RecorderClient) -> Path:
    while True:
        if path := _outcome(client.receive(1.0) or {"type": None}):
            return path


def _outcome(message: Json) -> Path | None:
    """The session's path if this message says that it is saved. Raises if it never will be."""
    if message["type"] == "notice":
        say(printable(_notice_text(message)))
    if message["type"] not in ("saved", "exit"):
        return None
    if error := error_in(message):
        if message.get("path"):
            say(printable(f"What came before is saved in {message['path']}"))
        raise error
    if not message.get("path"):
        raise HybridctlError("The recording ended before anything was recorded.")
    return Path(message["path"])


def _notice_text(notice: Json) -> str:
    return (
        str(notice["text"]) if notice["level"] == "info" else f"{notice['level']}: {notice['text']}"
    )


@contextmanager
def stop_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM instead of dying of them."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(n, lambda number, _: caught.append(number)) for n in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _cue_text(cue: Json) -> str:
    return f"Trial {cue['trial']}/{cue['trials']}  {cue['label']}: {cue_line(cue)}"


class _Lines:
    def __init__(self) -> None:
        self._phase = ""
        self._next_line = 0.0
        self._early_cues: list[Json] = []  # those that came before the news that it has begun

    def line(self, text: str) -> None:
        say(printable(text))

    def cue(self, cue: Json) -> None:
        if self._phase == "recording":
            self.line(_cue_text(cue))
        else:
            self._early_cues.append(cue)

    def update(self, status: Json, protocol: Json | None) -> None:
        recording = status["recording"]
        if status["phase"] != self._phase and status["phase"] in PHASES:
            self._phase = status["phase"]
            target = f" to {recording['path']}" if self._phase == "recording" else ""
            self.line(PHASES[self._phase] + target)
            while self._early_cues:
                self.line(_cue_text(self._early_cues.pop(0)))
        if self._phase == "recording" and recording and recording["elapsed_s"] >= self._next_line:
            self._next_line = recording["elapsed_s"] + _LINE_INTERVAL_S * status["speed"]
            self.line(f"{clock_time(recording['elapsed_s'])}  {figures(status)}")


class _Bar:
    def __init__(self, stack: ExitStack) -> None:
        from rich.live import Live

        self._live = Live(console=rich_console(stderr=True), auto_refresh=False, transient=True)
        stack.enter_context(self._live)
        self._status: Json | None = None
        self._protocol: Json = {}

    def line(self, text: str) -> None:
        self._live.console.print(printable(text))

    def cue(self, cue: Json) -> None:
        if self._status is not None:
            self.update(self._status, self._protocol | cue)

    def update(self, status: Json, protocol: Json | None) -> None:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        self._status, self._protocol = status, protocol or {}
        recording = status["recording"]
        if status["phase"] != "recording":
            self._live.update(Text(f"{PHASES.get(status['phase'], '')}..."), refresh=True)
            return
        elapsed, total = recording["elapsed_s"], planned_length(recording, protocol)
        row = Table.grid(padding=(0, 1))
        row.add_row(
            Text("REC", "bold red") if recording["writing"] else Text("---"),
            ProgressBar(total, elapsed, width=20) if total else Text(""),
            clock_time(elapsed) + (f" of {clock_time(total)}" if total else ""),
            figures(status),
        )
        cue = [Text(printable(_cue_text(protocol)), "bold")] if protocol else []
        keys = Text(f"Ctrl-C stop and save{f', {HINT}' if protocol else ''}", "dim")
        banners = [Text(printable(alarm), "bold reverse red") for alarm in alarms(status)]
        self._live.update(Group(*banners, *cue, row, keys), refresh=True)
