"""Follows a recording without a full screen: a progress bar on a terminal, else plain lines."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hybridctl.console.participant.controls import HINT
from hybridctl.console.participant.headless import cue_line, presenting
from hybridctl.console.participant.keys import can_read_keys
from hybridctl.console.text.formatting import clock_time, printable
from hybridctl.console.text.output import rich_console, say
from hybridctl.console.text.status import PHASES, alarms, figures, planned_length
from hybridctl.console.text.streams import is_terminal
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.outputs import journal_path
from hybridctl.sessions.ipc import messages
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import Quit, Watch
from hybridctl.sessions.ipc.cues import ProtocolState, ShownCue, recast
from hybridctl.sessions.ipc.status import Status

_LINE_INTERVAL_S = 10.0


def follow(client: RecorderClient, with_cues: bool = False) -> Path | None:
    """Show a recording until it is saved. Ctrl-C and SIGTERM stop it; a hang-up leaves it."""
    saved, stop_sent = None, False
    target: Path | None = None
    with ExitStack() as stack:
        display = _Bar(stack) if is_terminal(sys.stderr) else _Lines()
        interrupts = stack.enter_context(stop_signals())
        presents = with_cues and is_terminal(sys.stderr)
        present = stack.enter_context(presenting(client)) if presents else None
        client.send(Watch({"protocol": {}}))
        for message in client.messages():
            if interrupts and not stop_sent:
                stop_sent = True
                client.send(Quit())
            match message:
                case messages.Snapshot(status=status):
                    if status.recording and status.phase == "recording":
                        target = Path(status.recording.path)
                    display.update(status, message.protocol)
                case messages.CueBegan():
                    display.cue(message)
                case messages.Notice():
                    display.line(_notice_text(message))
                case messages.Reply(error=str(refusal)):
                    display.line(refusal)
                case messages.EventAdded(kind="system"):
                    display.line(f"Noted: {message.label}")
                case messages.Saved(path=str(path)):
                    saved = Path(path)
                # A viewer that was frozen misses the last words, but can see the file.
                case messages.Exit(unsaid=True) if target and _is_finished(target):
                    return target
                case messages.Exit(failure=HybridctlError() as error):
                    if saved and str(saved) not in str(error):
                        display.line(f"What came before is saved in {saved}")
                    raise error
            if present is not None and message is not None:
                present(message)
    return saved


def wait_until_begun(client: RecorderClient) -> Path:
    """Return the session's future path once samples are being stored. Ctrl-C calls it off."""
    with stop_signals() as interrupts:
        client.send(Watch({}, interval_s=0.05))
        for message in client.messages():
            if isinstance(message, messages.Snapshot) and message.status.phase == "recording":
                recording = message.status.recording
                if recording and recording.writing and recording.bytes_written:
                    say("Recording. `hybridctl attach` shows it, and `hybridctl stop` ends it.")
                    return Path(recording.path)
            elif path := _outcome(message):
                return path
            if interrupts:
                break
        client.send(Quit())
        raise HybridctlError(f"Stopped at the start. It is saved in {wait_until_saved(client)}")


def wait_until_saved(client: RecorderClient, requested: str | None = None) -> Path:
    """`requested` is the recording's path, since an earlier one may be saved meanwhile."""
    ours = (
        message
        for message in client.messages(1.0)
        if not (isinstance(message, messages.Saved) and requested)
        or message.requested in (None, requested)
    )
    return next(filter(None, map(_outcome, ours)))


def _is_finished(session: Path) -> bool:
    return session.exists() and not journal_path(session).exists()


def _outcome(message: messages.Message | None) -> Path | None:
    """The session's path if this message says that it is saved. Raises if it never will be."""
    if isinstance(message, messages.Notice):
        say(printable(_notice_text(message)))
    if not isinstance(message, messages.Saved | messages.Exit):
        return None
    path = message.path if isinstance(message, messages.Saved) else None
    if path and not message.failure:
        return Path(path)
    if path and path not in str(message.failure):
        say(printable(f"What came before is saved in {path}"))
    raise message.failure or HybridctlError("The recording ended before anything was recorded.")


def _notice_text(notice: messages.Notice) -> str:
    return notice.text if notice.level == "info" else f"{notice.level}: {notice.text}"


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


def _cue_text(cue: ShownCue) -> str:
    return f"Trial {cue.trial}/{cue.trials}  {cue.label}: {cue_line(cue)}"


class _Lines:
    def __init__(self) -> None:
        self._phase = ""
        self._next_line = 0.0
        self._early_cues: list[ShownCue] = []  # those that came before the news that it has begun

    def line(self, text: str) -> None:
        say(printable(text))

    def cue(self, cue: ShownCue) -> None:
        if self._phase == "recording":
            self.line(_cue_text(cue))
        else:
            self._early_cues.append(cue)

    def update(self, status: Status, protocol: ProtocolState | None) -> None:
        recording = status.recording
        if status.phase != self._phase and status.phase != "done":
            self._phase = status.phase
            target = f" to {recording.path}" if recording and self._phase == "recording" else ""
            self.line(PHASES[status.phase] + target)
            while self._early_cues:
                self.line(_cue_text(self._early_cues.pop(0)))
        if self._phase == "recording" and recording and recording.elapsed_s >= self._next_line:
            self._next_line = recording.elapsed_s + _LINE_INTERVAL_S * status.speed
            self.line(f"{clock_time(recording.elapsed_s)}  {figures(status)}")


class _Bar:
    def __init__(self, stack: ExitStack) -> None:
        from rich.live import Live

        self._live = Live(console=rich_console(stderr=True), auto_refresh=False, transient=True)
        stack.enter_context(self._live)
        self._status: Status | None = None
        self._protocol: ProtocolState | None = None

    def line(self, text: str) -> None:
        self._live.console.print(printable(text))

    def cue(self, cue: ShownCue) -> None:
        if self._status is not None:
            state = recast(cue, ProtocolState)
            state.left_s = self._protocol.left_s if self._protocol else 0.0
            self.update(self._status, state)

    def update(self, status: Status, protocol: ProtocolState | None) -> None:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        self._status, self._protocol = status, protocol
        recording = status.recording
        if status.phase != "recording" or recording is None:
            self._live.update(Text(f"{PHASES[status.phase]}..."), refresh=True)
            return
        elapsed, total = recording.elapsed_s, planned_length(recording, protocol)
        row = Table.grid(padding=(0, 1))
        row.add_row(
            Text("REC", "bold red") if recording.writing else Text("---"),
            ProgressBar(total, elapsed, width=20) if total else Text(""),
            clock_time(elapsed) + (f" of {clock_time(total)}" if total else ""),
            figures(status),
        )
        cue = [Text(printable(_cue_text(protocol)), "bold")] if protocol else []
        hint = f", {HINT}" if protocol and can_read_keys() else ""
        keys = Text(f"Ctrl-C stop and save{hint}", "dim")
        banners = [Text(printable(alarm), "bold reverse red") for alarm in alarms(status)]
        self._live.update(Group(*banners, *cue, row, keys), refresh=True)
