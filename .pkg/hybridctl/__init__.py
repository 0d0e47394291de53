"""Record and analyse hybrid EEG + fNIRS sessions.

The names in `__all__` are the public API. Everything in the subpackages is internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "Chunk", "Decision", "Event", "HybridctlError", "InputError", "Recorder", "Session", "Status",
    "Stream", "connect", "open_session", "record",
]  # fmt: skip

# In a clone without symbolic links, as git makes them on Windows, each link to a layer is a text
# file. An editable install then finds the layers themselves, at the top of the repository.
if os.path.isfile(f"{__path__[0]}/console"):  # noqa: PTH113
    __path__.append(os.path.abspath(f"{__path__[0]}/../.."))  # noqa: PTH100

if TYPE_CHECKING:
    from hybridctl.console.scripting.recorder import Recorder
    from hybridctl.console.scripting.results import Chunk, Decision, Status
    from hybridctl.console.scripting.starting import connect, record
    from hybridctl.devices.base.events import Event
    from hybridctl.processing.errors import HybridctlError, InputError
    from hybridctl.processing.version import __version__ as __version__
    from hybridctl.sessions.storage.session import Session, Stream, open_session

# Loaded on first use, so that the command starts without numpy and h5py.
_HOMES = {
    "Chunk": "console.scripting.results",
    "Decision": "console.scripting.results",
    "Event": "devices.base.events",
    "HybridctlError": "processing.errors",
    "InputError": "processing.errors",
    "Recorder": "console.scripting.recorder",
    "Session": "sessions.storage.session",
    "Status": "console.scripting.results",
    "Stream": "sessions.storage.session",
    "__version__": "processing.version",
    "connect": "console.scripting.starting",
    "open_session": "sessions.storage.session",
    "record": "console.scripting.starting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hybridctl' has no attribute {name!r}")
    return getattr(import_module(f"hybridctl.{_HOMES[name]}"), name)
