"""The console's connection to a recorder, and the latest that it has heard from it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from textual.dom import DOMNode
from textual.message import Message
from textual.message_pump import MessagePump

from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone

Listener = Callable[[Json], None]

ACTIVE_PHASES = ("preparing", "recording", "closing", "saving")
_NOTICE_S = {"info": 5.0, "warning": 10.0, "alarm": 20.0}


@dataclass
class Received(Message):
    client: RecorderClient
    content: Json


@dataclass(frozen=True)
class Notice:
    text: str
    level: str  # "info", "warning" or "alarm"
    until: float  # time.monotonic()


class RecorderConnection:
    """Use it on the app's thread only. Listeners are called there, in the order of arrival."""

    def __init__(self, app: MessagePump, interval_s: float) -> None:
        self.client: RecorderClient | None = None
        self.snapshot: Json = {}  # the latest: "status", and one entry for each watched topic
        self.description: Json = {}  # the reply to "describe"
        self.failure: str | None = None  # why the last recorder ended, if it was not asked to
        self.notice: Notice | None = None  # the latest
        self.activities: dict[str, Json] = {}  # started in any recorder that lacks them
        self.interval_s = interval_s
        self._app = app
        self._heard = 0.0
        self._listeners: list[Listener] = []
        self._topics: dict[object, dict[str, Json]] = {}
        self._intervals: dict[object, float] = {}
        self._watching: Json | None = None
        self._replies: dict[int, tuple[Callable[[Any], object] | None, bool]] = {}
        self._snapshot_waiting = threading.Event()

    @property
    def status(self) -> Json | None:
        """None while no recorder has answered."""
        return self.snapshot.get("status")

    @property
    def phase(self) -> str:
        """The recorder's phase, or "none" without one."""
        if self.client is None:
            return "none"
        return str(self.status["phase"]) if self.status else "connecting"

    @property
    def busy(self) -> bool:
        """True from the start of a recording until it is saved."""
        return self.phase in ACTIVE_PHASES or bool(self.status and self.status["recording"])

    @property
    def silent_s(self) -> float:
        """How long ago the recorder last spoke."""
        return time.monotonic() - self._heard

    def connect(self, client: RecorderClient) -> None:
        self.disconnect()
        self.client, self.failure, self._heard = client, None, time.monotonic()
        threading.Thread(target=self._read, args=(client,), daemon=True).start()
        self._send_watch()
        self._tell({"type": "connected"})

    def disconnect(self) -> None:
        """A recording goes on. A recorder that is idle, and has no other viewer, ends."""
        self.client, self.snapshot, self.description, self._watching = None, {}, {}, None
        self._replies.clear()

    def subscribe(self, listener: Listener) -> None:
        """Hear every message: "snapshot", "cue", "decision", "event", "saved", "exit"…"""
        self._listeners.append(listener)

    def unsubscribe(self, listener: Listener) -> None:
        self._listeners.remove(listener)

    def watch(
        self, owner: object, topics: dict[str, Json], interval_s: float | None = None
    ) -> None:
        """Set the topics that `owner` needs in snapshots, and how often if more than usual."""
        self._topics[owner] = topics
        self._intervals[owner] = interval_s or self.interval_s
        if not topics:
            del self._topics[owner], self._intervals[owner]
        self._send_watch()

    def send(
        self,
        command: str,
        then: Callable[[Any], object] | None = None,
        quietly: bool = False,
        **arguments: Any,
    ) -> None:
        """Send a command. `then` gets its result; a refusal is shown, unless sent `quietly`."""
        if self.client is not None:
            self._replies[self.client.send(command, **arguments)] = then, quietly
        elif not quietly:
            self.notify("No device is connected. Choose one under Devices.", "warning")

    def mark(self, text: str, ago_s: float = 0.0) -> None:
        def confirm(stored: bool) -> None:
            if stored:
                self.notify(f"Marked: {text}")
            else:
                self.notify(f"The recording had ended, so this was not stored: {text}", "warning")

        self.send("mark", confirm, text=text, ago_s=ago_s)

    def notify(self, text: str, level: str = "info", seconds: float | None = None) -> None:
        """Tell the operator, as the recorder's own notices do."""
        self._handle({"type": "notice", "level": level, "text": text, "seconds": seconds})

    def receive(self, received: Received) -> None:
        if received.content["type"] == "snapshot":
            self._snapshot_waiting.clear()
        if received.client is self.client:
            self._heard = time.monotonic()
            self._handle(received.content)

    def _handle(self, message: Json) -> None:
        match message["type"]:
            case "snapshot":
                if self.status is None:
                    self._start_activities(running=message["status"]["activities"])
                if self.status is None or message["status"]["phase"] != self.phase:
                    self.send("describe", self.description.update, quietly=True)
                if message["status"]["recording"] and not self.busy:
                    self.failure = None  # that was the last recording's
                self.snapshot = message
            case "reply":
                then, quietly = self._replies.pop(message["id"], (None, True))
                if message.get("error"):
                    if not quietly:
                        self.notify(message["error"], "warning")
                elif then is not None:
                    then(message["result"])
            case "notice":
                seconds = message.get("seconds") or _NOTICE_S[message["level"]]
                self.notice = Notice(message["text"], message["level"], time.monotonic() + seconds)
            case "exit":
                self.failure = message.get("error") or self.failure
                self.disconnect()
        self._tell(message)

    def _start_activities(self, running: list[str]) -> None:
        for name, options in self.activities.items():
            if name not in running:
                self.send("enable", name=name, options=options)

    def _tell(self, message: Json) -> None:
        for listener in list(self._listeners):
            listener(message)

    def _send_watch(self) -> None:
        watching = {
            "topics": {name: how for own in self._topics.values() for name, how in own.items()},
            "interval_s": min(self._intervals.values(), default=self.interval_s),
        }
        if self.client is not None and watching != self._watching:
            self._watching = watching
            self.client.send("watch", **watching)

    def _read(self, client: RecorderClient) -> None:
        with client:
            while self.client is client:
                try:
                    message = client.receive(0.2)
                except RecorderGone as error:
                    message = {"type": "exit", "error": str(error)}
                if message is None:
                    continue
                if message["type"] == "snapshot":
                    if self._snapshot_waiting.is_set():  # a slow screen must not fall behind
                        continue
                    self._snapshot_waiting.set()
                if not self._app.post_message(Received(client, message)):
                    return
                if message["type"] == "exit":
                    return


def connection_of(node: DOMNode) -> RecorderConnection:
    """The link of the console that a widget or screen belongs to."""
    return cast(RecorderConnection, cast(Any, node.app).recorder)
