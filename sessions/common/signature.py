"""How a session is told from any other file."""

from pathlib import Path

FORMAT = "hybridctl-session"


def is_session(path: Path) -> bool:
    import h5py  # slow to load

    try:
        with h5py.File(path, "r") as file:
            return str(file.attrs.get("format", "")) in (FORMAT, str(FORMAT.encode()))
    except OSError:
        return False
