"""The console's connection to a recorder, and the latest that it has heard from it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from textual.dom import DOMNode
from textual.message import Message as TextualMessage
from textual.message_pump import MessagePump

from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc import snapshots
from hybridctl.sessions.ipc.activities import AnyActivity, ReviewOptions
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import Command, Describe, Enable, Mark, Result, Watch
from hybridctl.sessions.ipc.messages import Exit, Level, Message, Notice, Reply, Snapshot
from hybridctl.sessions.ipc.status import Phase, Status
from hybridctl.sessions.ipc.wire import result_of

Listener = Callable[[Message], None]

ACTIVE_PHASES = ("preparing", "recording", "closing", "saving")
_NOTICE_S = {"info": 5.0, "warning": 10.0, "alarm": 20.0}


class Connected(Message):
    """What listeners hear first of each recorder."""


@dataclass
class Received(TextualMessage):
    client: RecorderClient
    content: Message


class RecorderConnection:
    """Use it on the app's thread only. Listeners are called there, in the order of arrival."""

    def __init__(self, app: MessagePump, interval_s: float) -> None:
        self.client: RecorderClient | None = None
        self.snapshot: Snapshot | None = None  # the latest
        self.layout = snapshots.Layout([])
        self.failure: str | None = None  # why the last recorder ended, if it was not asked to
        self.notice: Notice | None = None  # the latest
        self.notice_until = 0.0  # monotonic()
        self.activities: list[AnyActivity] = []  # started in any recorder that lacks them
        self.interval_s = interval_s
        self._app = app
        self._heard = 0.0
        self._listeners: list[Listener] = []
        self._wishes: dict[object, Watch] = {}
        self._watching: Watch | None = None
        self._replies: dict[int | None, Callable[[Reply], None]] = {}
        self._snapshot_waiting = threading.Event()

    @property
    def status(self) -> Status | None:
        """None while no recorder has answered."""
        return self.snapshot.status if self.snapshot else None

    @property
    def quality(self) -> snapshots.QualitySnapshot | None:
        return self.snapshot.quality if self.snapshot else None

    @property
    def channels(self) -> list[snapshots.ChannelQuality]:
        return self.quality.channels if self.quality else []

    @property
    def signals(self) -> snapshots.SignalsSnapshot:
        return (self.snapshot and self.snapshot.signals) or snapshots.SignalsSnapshot(
            0.0, 0.0, "", False
        )

    @property
    def phase(self) -> Phase | None:
        """None without a recorder."""
        return None if self.client is None else self.status.phase if self.status else "connecting"

    @property
    def busy(self) -> bool:
        """True from the start of a recording until it is saved."""
        return self.phase in ACTIVE_PHASES or bool(self.status and self.status.recording)

    @property
    def silent_s(self) -> float:
        """How long ago the recorder last spoke."""
        return monotonic() - self._heard

    def connect(self, client: RecorderClient) -> None:
        self.disconnect()
        self.client, self.failure, self._heard = client, None, monotonic()
        threading.Thread(target=self._read, args=(client,), daemon=True).start()
        self._send_watch()
        self._handle(Connected())

    def disconnect(self) -> None:
        """A recording goes on. A recorder that is idle, and has no other viewer, ends."""
        self.client, self.snapshot, self.layout, self._watching = (
            None,
            None,
            snapshots.Layout([]),
            None,
        )
        self._replies.clear()

    def subscribe(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def unsubscribe(self, listener: Listener) -> None:
        self._listeners.remove(listener)

    def watch(
        self, owner: object, topics: snapshots.Topics, interval_s: float | None = None
    ) -> None:
        """Set the topics that `owner` needs in snapshots, and how often if more than usual."""
        self._wishes[owner] = Watch(topics, interval_s or self.interval_s)
        if not topics:
            del self._wishes[owner]
        self._send_watch()

    def send(
        self,
        command: Command[Result],
        then: Callable[[Result], object] = lambda _: None,
        quietly: bool = False,
    ) -> None:
        """`then` gets the result. A refusal is shown, unless the command is sent `quietly`."""

        def answered(reply: Reply) -> None:
            try:
                result = result_of(command, reply)
            except HybridctlError as error:
                if not quietly:
                    self.notify(str(error), "warning")
            else:
                then(result)

        if self.client is not None:
            self._replies[self.client.send(command)] = answered
        elif not quietly:
            self.notify("No device is connected. Choose one under Devices.", "warning")

    def mark(self, text: str, ago_s: float = 0.0) -> None:
        def confirm(stored: bool) -> None:
            if stored:
                self.notify(f"Marked: {text}")
            else:
                self.notify(f"The recording had ended, so this was not stored: {text}", "warning")

        self.send(Mark(text, ago_s), confirm)

    def notify(self, text: str, level: Level = "info", seconds: float | None = None) -> None:
        """Tell the operator, as the recorder's own notices do."""
        self._handle(Notice(level, text), seconds)

    def receive(self, received: Received) -> None:
        if isinstance(received.content, Snapshot):
            self._snapshot_waiting.clear()
        if received.client is self.client:
            self._heard = monotonic()
            self._handle(received.content)

    def _handle(self, message: Message, notice_s: float | None = None) -> None:
        match message:
            case Snapshot(status=status):
                for options in self.activities if self.status is None else ():
                    if options.activity not in status.activities:
                        # A recorder of version 0.1 has no review, which is no fault.
                        self.send(Enable(options), quietly=isinstance(options, ReviewOptions))
                if self.status is None or status.phase != self.phase:
                    self.send(Describe(), partial(setattr, self, "layout"), quietly=True)
                if status.recording and not self.busy:
                    self.failure = None  # that was the last recording's
                self.snapshot = message
            case Reply() if message.id in self._replies:
                self._replies.pop(message.id)(message)
            case Notice():
                self.notice = message
                self.notice_until = monotonic() + (notice_s or _NOTICE_S[message.level])
            case Exit():
                self.failure = message.error or self.failure
                self.disconnect()
        for listener in list(self._listeners):
            listener(message)

    def _send_watch(self) -> None:
        intervals = (wish.interval_s for wish in self._wishes.values())
        watch = Watch({}, min(intervals, default=self.interval_s))
        for wish in self._wishes.values():
            watch.topics.update(wish.topics)
        if self.client is not None and watch != self._watching:
            self._watching = watch
            self.client.send(watch)

    def _read(self, client: RecorderClient) -> None:
        with client:
            for message in client.messages(0.2):
                if self.client is not client:
                    return
                if isinstance(message, Snapshot):
                    if self._snapshot_waiting.is_set():  # a slow screen must not fall behind
                        continue
                    self._snapshot_waiting.set()
                if message is not None and not self._app.post_message(Received(client, message)):
                    return


def connection_of(node: DOMNode) -> RecorderConnection:
    """That of the console that a widget or screen belongs to."""
    return cast(RecorderConnection, cast(Any, node.app).recorder)
