"""How viewers find the recorders that this user has running."""

import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from hybridctl.processing.clock import monotonic
from hybridctl.sessions.common.file_access import (
    remove_file,
    replace_file,
)
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.ipc import endpoints

OWN_TOKEN = os.urandom(8).hex()  # unlike a process's id, it does not come again after a reboot
RENEWAL_S = 0.25  # how often a recorder looks whether it can still be found
_RENEWAL_PATIENCE_S = 1.5


def folder() -> Path:
    return state_folder().absolute() / "recorders" / socket.gethostname()  # homes can be shared


def register(address: str) -> None:
    """Does nothing if it is registered so already."""
    entry = _entry(os.getpid())
    if _read(entry, "address") != address:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        (draft := entry.with_suffix(".new")).write_text(
            json.dumps({"address": address, "token": OWN_TOKEN})
        )
        replace_file(draft, entry)


def unregister(recorder_id: int) -> None:
    with suppress(OSError):
        remove_file(_entry(recorder_id))


def registered() -> dict[int, str]:
    """Addresses by recorder id. A recorder that was killed leaves its entry behind."""
    return {number: address for number in _ids() if (address := _renewed_address(number))}


def is_running(token: str) -> bool:
    """Whether the recorder with this `OWN_TOKEN` is there, if only frozen."""
    ids = (number for number in _ids() if _read(_entry(number), "token") == token)
    address = next(map(_renewed_address, ids), None)
    return address is not None and endpoints.is_listening(address)


def _ids() -> list[int]:
    return [int(path.stem) for path in sorted(folder().glob("*.json")) if path.stem.isdecimal()]


def _renewed_address(recorder_id: int) -> str | None:
    """A recorder whose socket has been cleaned away is given a moment to make another."""
    deadline = monotonic() + _RENEWAL_PATIENCE_S
    while (address := _read(_entry(recorder_id), "address")) and monotonic() < deadline:
        if not endpoints.is_cleaned_away(address, recorder_id):
            break
        time.sleep(0.05)
    return address


def _read(entry: Path, key: str) -> str | None:
    try:
        return str(json.loads(entry.read_text())[key])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _entry(recorder_id: int) -> Path:
    return folder() / f"{recorder_id}.json"
