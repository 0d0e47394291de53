"""Follows a monitoring recorder: JSON lines on stdout, and alarms in words on stderr."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path

from hybridctl.console.headless.follow import stop_signals
from hybridctl.console.participant.headless import cue_line, presenting
from hybridctl.console.text.output import give_up_on, say
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc import messages
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import Quit

RESEARCH_ONLY = (
    "For research only. This is not a medical device: never rely on it for anyone's care."
)


def follow_monitor(client: RecorderClient, with_cues: bool) -> None:
    """Until the source or the duration ends, a signal comes, or nobody reads the lines."""
    lines, quitting = _Lines(), False
    saved: Path | None = None
    lines.write({"type": "start", "notice": RESEARCH_ONLY})
    say(RESEARCH_ONLY)
    presents = with_cues and sys.stderr.isatty()
    if with_cues and not presents:
        say("With no terminal, no tone sounds here. Give cues by `hybridctl attach --participant`.")
    with stop_signals() as interrupts, presenting(client) if presents else nullcontext() as present:
        for message in client.messages():
            match message:
                case (
                    messages.Decision() | messages.Alarm() | messages.Notice() | messages.CueBegan()
                ) if not quitting:
                    lines.write(message)
                    _say_aloud(message)
                case messages.Saved(path=str(path)):
                    saved = Path(path)
                case messages.Exit():
                    _finish(lines, message.failure, saved)
            if present is not None and message is not None:
                present(message)
            if not quitting and (interrupts or lines.unread or isinstance(message, messages.End)):
                quitting = True
                client.send(Quit())


class _Lines:
    def __init__(self) -> None:
        self.unread = False

    def write(self, message: messages.Message | dict[str, str | None]) -> None:
        try:
            print(json.dumps(plain(message)), flush=True)
        except BrokenPipeError:
            self.unread = True
            give_up_on(sys.stdout)


def _say_aloud(message: messages.Message) -> None:
    if isinstance(message, messages.Clear | messages.Notice):
        say(message.text)
    elif isinstance(message, messages.Alarm):
        say(f"ALARM at {message.time:.1f} s: {message.text}")
        if sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)
    elif isinstance(message, messages.CueBegan) and message.text:
        say(f"Cue: {cue_line(message)}")


def _finish(lines: _Lines, failure: HybridctlError | None, saved: Path | None) -> None:
    if failure is not None:
        lines.write(messages.Alarm("signal lost", str(failure), None))
    lines.write({"type": "end", "session": str(saved) if saved else None})
    if saved is not None:
        say(f"Saved in {saved}")
    if failure is not None:
        raise failure
