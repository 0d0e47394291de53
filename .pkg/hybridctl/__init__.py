"""Record and analyse hybrid EEG + fNIRS sessions.

The names in `__all__` are the public API. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = ["Event", "HybridctlError", "InputError", "Session", "Stream", "open_session"]

if TYPE_CHECKING:
    from hybridctl.devices.base.events import Event
    from hybridctl.processing.errors import HybridctlError, InputError
    from hybridctl.sessions.storage.session import Session, Stream, open_session

# Loaded on first use, so that the command starts without numpy and h5py.
_HOMES = {
    "Event": "devices.base.events",
    "HybridctlError": "processing.errors",
    "InputError": "processing.errors",
    "Session": "sessions.storage.session",
    "Stream": "sessions.storage.session",
    "open_session": "sessions.storage.session",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hybridctl' has no attribute {name!r}")
    return getattr(import_module(f"hybridctl.{_HOMES[name]}"), name)
