"""Recognises a recording's format by its content, and reads it."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.formats.edf_layout import BDF_MAGIC, EDF_MAGIC
from hybridctl.sessions.formats.importers.normalise import normalise
from hybridctl.sessions.formats.importers.source import Choices, SourceFile
from hybridctl.sessions.storage.layout import Contents

# Each reader is `read_<name>` in the module of that name, and is loaded only when needed.
_STARTS = {
    "edf": (EDF_MAGIC, EDF_MAGIC.replace(b" ", b"\0"), BDF_MAGIC),
    "snirf": (b"\x89HDF",),
    "homer": (b"MATLAB",),
    "xdf": (b"XDF:", b"\x1f\x8b"),
    "openbci": (b"%OpenBCI", b"\xef\xbb\xbf%OpenBCI"),
}


def read_recording(
    path: Path, montage: str | None = None, choices: Choices | None = None
) -> Contents:
    """`montage` gives the channel names and gains of a raw capture, which has none.

    What the user should know about the file is in `metadata["imported"]["notes"]`.
    """
    source = SourceFile(path, replace(choices or Choices(), montage=montage))
    try:
        if path.exists() and not path.is_file():  # reading a pipe or a port would never end
            raise InputError(f"{path} is not a file. Name the recording itself.")
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    try:
        contents = _read(source, start)
    except HybridctlError:
        raise
    except MemoryError as error:
        raise HybridctlError(
            f"{path} does not fit in memory. Import it on a computer that has more."
        ) from error
    except Exception as error:  # the formats' libraries fail in many ways on a damaged file
        raise source.damaged(f"it cannot be read ({type(error).__name__}: {error})") from error
    contents.metadata["imported"] = {"files": [path.name], "notes": source.notes, **source.facts}
    return contents


def _read(source: SourceFile, start: bytes) -> Contents:
    for name, starts in _STARTS.items():
        if start.startswith(starts):
            reader = getattr(import_module(f"{__package__}.{name}"), f"read_{name}")
            contents = normalise(source, reader(source))
            montage = load_montage(source.choices.montage) if source.choices.montage else None
            if montage and (montage.device or not montage.module):
                contents.metadata["montage"] = montage.model_dump(mode="json")
            return contents
    from hybridctl.sessions.formats.importers.capture import read_capture

    return read_capture(source.path, source.choices.montage)
