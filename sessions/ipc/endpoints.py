"""Where a recorder listens: a Unix socket in a private folder, or a named pipe on Windows."""

import os
import re
import shutil
import socket
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Listener
from pathlib import Path

_BACKLOG = 64
_LONGEST_SOCKET_PARENT = 75  # a socket's whole path is limited to 104 bytes
_PIPES = "\\\\.\\pipe\\"


def is_released_pipe(address: str) -> bool:
    """Version 0.1 named its pipe by its process id alone."""
    return re.fullmatch(re.escape(_PIPES) + r"hybridctl-\d+", address) is not None


if sys.platform == "win32":
    import _winapi

    def new_listener(home: Callable[[], Path]) -> Listener:
        return Listener(f"{_PIPES}hybridctl-{os.getpid()}-{os.urandom(8).hex()}", backlog=_BACKLOG)

    def is_listening(address: str) -> bool:
        """Opening the pipe would use up the one connection that a frozen recorder can take."""
        try:
            _winapi.WaitNamedPipe(address, 1)
        except OSError as error:
            return error.winerror == _winapi.ERROR_SEM_TIMEOUT  # that one is taken
        return True

    def is_cleaned_away(address: str, recorder_id: int) -> bool:
        return False  # a pipe is no file

    def remove(address: str) -> None:
        """A pipe ends with its process."""

else:

    def new_listener(home: Callable[[], Path]) -> Listener:
        # `home` comes first, since cleaners empty the temporary folder.
        for parent in (home, lambda: Path(tempfile.gettempdir())):
            with suppress(OSError):
                if len(os.fsencode(parent())) <= _LONGEST_SOCKET_PARENT:
                    return _listen_in(parent())
        return _listen_in(Path("/tmp"))

    def is_listening(address: str) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            try:
                probe.connect(address)
            except OSError as error:
                return isinstance(error, BlockingIOError)  # so many are waiting for it
        return True

    def is_cleaned_away(address: str, recorder_id: int) -> bool:
        """Whether the socket is gone, though its recorder is not."""
        try:
            os.kill(recorder_id, 0)
        except (OSError, OverflowError):
            return False
        return not os.path.lexists(address)

    def remove(address: str) -> None:
        with suppress(OSError):
            if Path(address).is_socket():
                Path(address).unlink()
            if Path(address).parent.name.startswith("hybridctl-"):
                Path(address).parent.rmdir()

    def _listen_in(parent: Path) -> Listener:
        parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        address = Path(tempfile.mkdtemp(prefix="hybridctl-", dir=parent)) / "recorder"
        try:
            listener = Listener(str(address), backlog=_BACKLOG)
            address.chmod(0o600)
        except OSError:  # not every file system has sockets
            shutil.rmtree(address.parent, ignore_errors=True)
            raise
        return listener
