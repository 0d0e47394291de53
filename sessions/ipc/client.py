"""A viewer's end of the connection to a recorder. `docs/architecture.md` lists the messages."""

import json
import subprocess
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any, Self

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.common.processes import module_command, single_threaded_environment
from hybridctl.sessions.ipc import registry
from hybridctl.sessions.ipc.plan import Plan

_REPLY_TIMEOUT_S = 30.0


class RecorderGone(HybridctlError):
    def __init__(self) -> None:
        super().__init__(
            "The recorder has ended. If it was recording, `hybridctl recover` saves the data."
        )


def error_in(message: Json) -> HybridctlError | None:
    """The error that a "reply", "saved" or "exit" message reports, if any."""
    if not message.get("error"):
        return None
    kind = InputError if message.get("exit_code") == InputError.exit_code else HybridctlError
    return kind(message["error"])


class RecorderClient:
    """Any thread may `send`; only one may `receive` or `request`."""

    def __init__(self, recorder_id: int, address: str) -> None:
        self.id = recorder_id
        self._connection = Client(address)
        self._sending = threading.Lock()
        self._request_ids = count(1)
        self._unread: deque[Json] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def send(self, command: str, **arguments: Any) -> int:
        """Send a command, and return the "id" that its reply will carry."""
        with self._sending:
            request_id = next(self._request_ids)
            message = {"command": command, "id": request_id, "arguments": arguments}
            with suppress(OSError):  # `receive` reports it, after the recorder's last words
                self._connection.send_bytes(json.dumps(message).encode())
        return request_id

    def receive(self, timeout_s: float) -> Json | None:
        """The next message, or None if none came in time. Raises `RecorderGone` at the end."""
        return self._unread.popleft() if self._unread else self._next(timeout_s)

    def request(self, command: str, **arguments: Any) -> Any:
        """Send a command and return its result. Other messages wait for `receive`."""
        request_id = self.send(command, **arguments)
        deadline = time.monotonic() + _REPLY_TIMEOUT_S
        while message := self._next(max(0.0, deadline - time.monotonic())):
            answers = message["type"] == "reply" and message["id"] == request_id
            if (answers or message["type"] == "exit") and (error := error_in(message)):
                raise error
            if answers:
                return message["result"]
            self._unread.append(message)
        raise HybridctlError(f"The recorder (process {self.id}) does not answer. Is it suspended?")

    def _next(self, timeout_s: float) -> Json | None:
        try:
            if not self._connection.poll(timeout_s):
                return None
            message: Json = json.loads(self._connection.recv_bytes())
        except (OSError, EOFError) as error:
            raise RecorderGone from error
        return message


def launch(plan: Plan, detached: bool = False) -> RecorderClient:
    """Start a recorder. Its failures, at the start too, come as an "exit" message.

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
        process.stdin.write(json.dumps(asdict(plan)).encode())
        process.stdin.close()
        greeting = json.loads(process.stdout.readline() or "{}")
    threading.Thread(target=process.wait, daemon=True).start()
    if "address" not in greeting:
        reason = greeting.get("error", "it ended at once")
        raise HybridctlError(f"The recorder could not start: {reason}. Run `hybridctl doctor`.")
    return RecorderClient(process.pid, greeting["address"])


def running_recorders() -> list[RecorderClient]:
    clients = []
    for recorder_id, address in registry.registered().items():
        try:
            clients.append(RecorderClient(recorder_id, address))
        except OSError:  # it was killed, and could not tidy up
            registry.unregister(recorder_id)
            with suppress(OSError):
                if Path(address).is_socket():
                    Path(address).unlink()
                    Path(address).parent.rmdir()
    return clients
