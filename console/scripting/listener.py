"""Hears a recorder on a thread of its own, so that a busy script misses nothing for a while."""

import logging
import threading
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc import messages
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone
from hybridctl.sessions.ipc.commands import Command, Result
from hybridctl.sessions.ipc.wire import result_of

Item = TypeVar("Item", messages.Samples, messages.NumberedDecision)

MOST_WAITING = 3000  # a minute of chunks, or six of self-paced decisions
_REPLY_TIMEOUT_S = 30.0
_LOOK_S = 0.1  # a wait wakes this often, because on Windows Ctrl-C cannot interrupt one
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}

log = logging.getLogger("hybridctl")


class Backlog(Generic[Item]):
    """What has come and is still unread. When it is full, the oldest is dropped."""

    def __init__(self) -> None:
        self.waiting: deque[Item] = deque(maxlen=MOST_WAITING)
        self.expected = 0  # the number that follows what was last read


class Listener:
    def __init__(self, client: RecorderClient, owned: bool) -> None:
        self.client, self._owned = client, owned
        self.samples: defaultdict[str, Backlog[messages.Samples]] = defaultdict(Backlog)
        self.decisions: Backlog[messages.NumberedDecision] = Backlog()
        self.saved: Path | None = None
        self.outcome: messages.Saved | messages.Exit | None = None  # how the recording ended
        self.followed: str | None = None  # the path of the recording that the script joined
        self.gone = False  # nothing more will be heard
        self._replies: dict[int | None, messages.Reply | None] = {}  # to requests that wait
        self._changed = threading.Condition()
        self._closing = False
        self._thread = threading.Thread(target=self._listen, name="hybridctl", daemon=True)
        self._thread.start()

    @property
    def ended(self) -> bool:
        return self.gone or self.outcome is not None

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self.client.close()

    def request(self, command: Command[Result], timeout_s: float = _REPLY_TIMEOUT_S) -> Result:
        """Any thread may ask. Raises the recorder's refusal."""
        with self._changed:
            self._replies[request_id := self.client.send(command)] = None
            self._changed.wait_for(lambda: self._replies[request_id] or self.gone, timeout_s)
            reply = self._replies.pop(request_id)
        if reply is not None:
            return result_of(command, reply)
        if self.gone:
            raise (self.outcome and self.outcome.failure) or RecorderGone()
        raise HybridctlError(
            f"The recorder (process {self.client.id}) does not answer. Is it suspended?"
        )

    def wait_for_end(self, timeout_s: float = _LOOK_S) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self.ended, timeout_s)

    def read(self, backlog: Backlog[Item], wait: bool) -> Iterator[tuple[Item, int]]:
        """Each item, with how many samples or decisions were dropped before it."""
        while True:
            with self._changed:
                while wait and not (backlog.waiting or self.ended):
                    self._changed.wait(_LOOK_S)
                if not backlog.waiting:
                    return
                item = backlog.waiting.popleft()
                missed, backlog.expected = item.number - backlog.expected, item.number + _size(item)
            yield item, missed

    def _is_ours(self, saved: messages.Saved) -> bool:
        """The console's recorder may still be saving the run before."""
        return self._owned or bool(self.followed and saved.requested in (None, self.followed))

    def _listen(self) -> None:
        try:
            for message in self.client.messages(_LOOK_S):
                if self._closing:
                    return
                if isinstance(message, messages.Notice):
                    log.log(_LEVELS[message.level], "%s", message.text)
                elif message is not None:
                    with self._changed:
                        self._hear(message)
                        self._changed.notify_all()
        finally:
            with self._changed:
                self.gone = True
                self._changed.notify_all()

    def _hear(self, message: messages.Message) -> None:
        match message:
            case messages.Reply() if message.id in self._replies:
                self._replies[message.id] = message
            case messages.Reply() if message.error or (self.followed and message.result is False):
                log.warning(
                    "A marker was not stored. %s", message.error or "The recording is over."
                )
            case messages.Samples() if not self.ended:
                self.samples[message.stream].waiting.append(message)
            case messages.NumberedDecision() if not self.ended:
                self.decisions.waiting.append(message)
            case messages.Saved() if not self.ended and self._is_ours(message):
                self.outcome, self.saved = message, Path(message.path) if message.path else None
            case messages.Exit() if not self.ended:
                self.outcome = message


def _size(item: messages.Samples | messages.NumberedDecision) -> int:
    return len(item.time) // 8 if isinstance(item, messages.Samples) else 1
