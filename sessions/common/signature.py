"""How a session is told from any other file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridctl.sessions.common.locks import NO_LOCKS

if TYPE_CHECKING:
    import h5py

FORMAT = "hybridctl-session"


def read_hdf5(path: Path, **settings: Any) -> "h5py.File":
    """Open for reading, also on a share that has no locks."""
    import h5py  # slow to load

    try:
        return h5py.File(path, "r", **settings)
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
    # Not at first, since HDF5 refuses a file that the same process has open the other way.
    return h5py.File(path, "r", locking=False, **settings)


def is_session(path: Path) -> bool:
    try:
        with read_hdf5(path) as file:
            return str(file.attrs.get("format", "")) in (FORMAT, str(FORMAT.encode()))
    except (OSError, KeyError, RuntimeError):
        return False
