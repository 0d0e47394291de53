"""A viewer's end of the connection to a recorder."""

import json
import subprocess
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any, Self

from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.common.processes import module_command, single_threaded_environment
from hybridctl.sessions.ipc import registry
from hybridctl.sessions.ipc.commands import Command, Result
from hybridctl.sessions.ipc.messages import Exit, Message, Reply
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

    def __init__(self, recorder_id: int, address: str) -> None:
        self.id = recorder_id
        self._connection = Client(address)
        self._sending = threading.Lock()
        self._request_ids = count(1)
        self._unread: deque[Message] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def send(self, command: Command[Any]) -> int:
        """Returns the id that the `Reply` will carry."""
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
            if self._connection.poll(timeout_s):
                return unpack_message(self._connection.recv_bytes())
        except (OSError, EOFError):
            return Exit(str(RecorderGone()), unsaid=True)
        except OtherVersion as error:
            return Exit(str(error))
        return None


def launch(plan: Plan, detached: bool = False) -> RecorderClient:
    """Start a recorder. Its failures, at the start too, come as an `Exit`.

    Either way it outlives its viewers and their terminal; undetached, it also hears Ctrl-C.
    """
    process = subprocess.Popen(
        module_command("hybridctl.sessions.recorder.main"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=detached,
        env=single_threaded_environment(),
    )
    assert process.stdin is not None
    assert process.stdout is not None
    with process.stdin, process.stdout:
        process.stdin.write(encode(plan))
        process.stdin.close()
        greeting = json.loads(process.stdout.readline() or "{}")
    threading.Thread(target=process.wait, daemon=True).start()
    if "address" not in greeting:
        reason = greeting.get("error", "it ended at once")
        raise HybridctlError(f"The recorder could not start: {reason}. Run `hybridctl doctor`.")
    return RecorderClient(process.pid, greeting["address"])


def running_recorders() -> list[RecorderClient]:
    return list(filter(None, (reach(*entry) for entry in registry.registered().items())))


def reach(recorder_id: int, address: str) -> RecorderClient | None:
    try:
        return RecorderClient(recorder_id, address)
    except OSError:  # it was killed, and could not tidy up
        registry.unregister(recorder_id)
        with suppress(OSError):
            if Path(address).is_socket():
                Path(address).unlink()
                Path(address).parent.rmdir()
    return None
