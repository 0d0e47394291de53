"""How viewers find the recorders that this user has running."""

import json
import os
import socket
from contextlib import suppress
from pathlib import Path

from hybridctl.sessions.common.folders import state_folder


def register(address: str) -> None:
    _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    _entry(os.getpid()).write_text(json.dumps({"address": address}))


def unregister(recorder_id: int) -> None:
    with suppress(OSError):
        _entry(recorder_id).unlink()


def registered() -> dict[int, str]:
    """Addresses by recorder id. A recorder that was killed leaves its entry behind."""
    found = {}
    for path in sorted(_folder().glob("*.json")):
        with suppress(OSError, ValueError, KeyError):
            found[int(path.stem)] = json.loads(path.read_text())["address"]
    return found


def _folder() -> Path:
    return state_folder() / "recorders" / socket.gethostname()  # homes can be shared


def _entry(recorder_id: int) -> Path:
    return _folder() / f"{recorder_id}.json"
