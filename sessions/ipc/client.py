"""A viewer's end of the connection to a recorder."""

import json
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Client
from typing import Any, Self

from hybridctl.processing.clock import lead_of_python_clock, monotonic
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.common.processes import (
    start_child,
)
from hybridctl.sessions.ipc import endpoints, registry
from hybridctl.sessions.ipc.commands import Command, Quit, Result
from hybridctl.sessions.ipc.messages import Exit, Message, Reply
from hybridctl.sessions.ipc.other_clock import from_recorder, to_recorder
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.wire import OtherVersion, pack_command, result_of, unpack_message

_REPLY_TIMEOUT_S = 30.0


class RecorderGone(HybridctlError):
    def __init__(self) -> None:
        super().__init__(
            "The recorder has ended. If it was recording, `hybridctl recover` saves the data."
        )


class RecorderClient:
    """Any thread may `send`; only one may read `messages` or `request`."""

    def __init__(self, recorder_id: int, address: str, ends_at_ctrl_c: bool = False) -> None:
        self.id = recorder_id
        self._connection = Client(address)
        self._sending = threading.Lock()
        self._request_ids = count(1)
        self._unread: deque[Message] = deque()
        self._lead_s = lead_of_python_clock() if endpoints.is_released_pipe(address) else 0.0
        self._ends_at_ctrl_c = ends_at_ctrl_c

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, *__: object) -> None:
        if self._ends_at_ctrl_c and isinstance(error, KeyboardInterrupt):
            self.send(Quit())  # on Windows it has not heard that itself
        self.close()

    def close(self) -> None:
        self._connection.close()

    def send(self, command: Command[Any]) -> int:
        """Returns the id that the `Reply` will carry."""
        command = to_recorder(command, self._lead_s)
        with self._sending:
            request_id = next(self._request_ids)
            with suppress(OSError):  # reading reports it, after the recorder's last words
                self._connection.send_bytes(pack_command(command, request_id))
        return request_id

    def messages(self, patience_s: float = 0.1) -> Iterator[Message | None]:
        """Each message up to an `Exit`, and None whenever none came for `patience_s`."""
        message: Message | None = None
        while not isinstance(message, Exit):
            yield (message := self._unread.popleft() if self._unread else self._next(patience_s))

    def request(self, command: Command[Result]) -> Result:
        """Send a command and return its result. Other messages wait for `messages`."""
        request_id = self.send(command)
        deadline = monotonic() + _REPLY_TIMEOUT_S
        while message := self._next(max(0.0, deadline - monotonic())):
            if isinstance(message, Reply) and message.id == request_id:
                return result_of(command, message)
            if isinstance(message, Exit):
                raise message.failure if message.failure and not message.unsaid else RecorderGone()
            self._unread.append(message)
        raise HybridctlError(f"The recorder (process {self.id}) does not answer. Is it suspended?")

    def _next(self, timeout_s: float) -> Message | None:
        try:
            if (data := self._receive(monotonic() + timeout_s)) is not None:
                return from_recorder(unpack_message(data), self._lead_s)
        except (OSError, EOFError):
            return Exit(str(RecorderGone()), unsaid=True)
        except OtherVersion as error:
            return Exit(str(error))
        return None

    def _receive(self, deadline: float) -> bytes | None:
        while True:
            with suppress(InterruptedError):  # on Windows, a Ctrl-C that was caught ends a wait
                ready = self._connection.poll(max(0.0, deadline - monotonic()))
                return self._connection.recv_bytes() if ready else None


def launch(plan: Plan, detached: bool = False) -> RecorderClient:
    """Start a recorder. Its failures, at the start too, come as an `Exit`.

    Either way it outlives its viewers and their terminal; undetached, Ctrl-C ends it.
    """
    process = start_child("hybridctl.sessions.recorder.main", detached)
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        with process.stdin, process.stdout:
            process.stdin.write(encode(plan))
            process.stdin.close()
            greeting = json.loads(process.stdout.readline() or "{}")
    except KeyboardInterrupt:  # it has not begun, and would do so with nobody watching
        process.kill()
        raise
    finally:
        threading.Thread(target=process.wait, daemon=True).start()
    if "address" not in greeting:
        reason = greeting.get("error", "it ended at once")
        raise HybridctlError(f"The recorder could not start: {reason}. Run `hybridctl doctor`.")
    return RecorderClient(greeting["id"], greeting["address"], ends_at_ctrl_c=not detached)


def reach(recorder_id: int, address: str) -> RecorderClient | None:
    try:
        return RecorderClient(recorder_id, address)
    except OSError:  # it was killed, and could not tidy up
        registry.unregister(recorder_id)
        endpoints.remove(address)
    return None
