"""Follows a monitoring recorder: JSON lines on stdout, and alarms in words on stderr."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path

from hybridctl.console.headless.follow import stop_signals
from hybridctl.console.participant.headless import cue_line, presenting
from hybridctl.console.text.output import give_up_on, say
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone, error_in

RESEARCH_ONLY = (
    "For research only. This is not a medical device: never rely on it for anyone's care."
)

_PASSED_ON = ("decision", "alarm", "clear", "notice", "cue")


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
        while True:
            try:
                message = client.receive(0.1) or {"type": None}
            except RecorderGone as gone:
                message = {"type": "exit", "error": str(gone)}
            kind = message["type"]
            if kind in _PASSED_ON and not quitting:
                lines.write(message)
                _say_aloud(message)
            elif kind == "saved" and message["path"]:
                saved = Path(message["path"])
            elif kind == "exit":
                _finish(lines, error_in(message), saved)
                return
            if present is not None and kind:
                present(message)
            if not quitting and (interrupts or lines.unread or kind == "end"):
                quitting = True
                client.send("quit")


class _Lines:
    def __init__(self) -> None:
        self.unread = False

    def write(self, message: Json) -> None:
        try:
            print(json.dumps(message), flush=True)
        except BrokenPipeError:
            self.unread = True
            give_up_on(sys.stdout)


def _say_aloud(message: Json) -> None:
    if message["type"] == "alarm":
        say(f"ALARM at {message['time']:.1f} s: {message['text']}")
        if sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)
    elif message["type"] in ("clear", "notice"):
        say(message["text"])
    elif message["type"] == "cue" and message.get("text"):
        say(f"Cue: {cue_line(message)}")


def _finish(lines: _Lines, failure: HybridctlError | None, saved: Path | None) -> None:
    if failure is not None:
        lines.write({"type": "alarm", "alarm": "signal lost", "text": str(failure), "time": None})
    lines.write({"type": "end", "session": saved and str(saved)})
    if saved is not None:
        say(f"Saved in {saved}")
    if failure is not None:
        raise failure
