"""Recognises a file's format, by its content wherever that tells, and reads the file."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Samples
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.formats.edf_layout import BDF_MAGIC, BLOCK_BYTES, EDF_MAGIC
from hybridctl.sessions.formats.importers import bids
from hybridctl.sessions.formats.importers.edf_header import is_header
from hybridctl.sessions.formats.importers.mne_formats import MneFormat, mne_format
from hybridctl.sessions.formats.importers.normalise import normalise
from hybridctl.sessions.formats.importers.pieces import LazyRows
from hybridctl.sessions.formats.importers.source import Choices, Part, SourceFile
from hybridctl.sessions.formats.importers.tables.markers import holds_only_markers
from hybridctl.sessions.formats.importers.tables.reader import exported_tables
from hybridctl.sessions.formats.importers.tables.table import open_table
from hybridctl.sessions.formats.importers.tables.text import opening_text
from hybridctl.sessions.storage.layout import Contents

_STARTS = {
    "edf": (EDF_MAGIC, EDF_MAGIC.replace(b" ", b"\0"), BDF_MAGIC),
    "snirf": (b"\x89HDF",),
    "homer": (b"MATLAB",),
    "xdf": (b"XDF:", b"\x1f\x8b"),
}
# Each reader is `read_<name>` in the module of that name or in this one, loaded when it is needed.
_MODULES = {"table": "tables.reader", "openbci": "tables.openbci"}
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")


def files_in(path: Path) -> list[Path]:
    """A folder stands for the files of its one run, unless MNE reads the folder itself."""
    if not path.is_dir() or mne_format(path):
        return [path]
    if found := exported_tables(path) or bids.run_files(path):
        return found
    raise InputError(
        f"{path} is not a file, nor the folder of a NIRx recording, a BIDS run or exported "
        "tables. Name the recording itself."
    )


def takes_rate(path: Path) -> bool:
    """Among several files, --rate is meant for a table of samples."""
    if _format_of(path) != "table":
        return False
    with (source := SourceFile(path, Choices())).reading():
        return (table := open_table(source)) is not None and not holds_only_markers(table)


def read_part(path: Path, choices: Choices) -> Part:
    form = _format_of(path)
    source = SourceFile(form.path if isinstance(form, MneFormat) else path, choices)
    source.format = "mne" if isinstance(form, MneFormat) else form
    with source.reading():
        contents = _read(source, form)
    streams = [replace(stream, data=_guarded(source, stream.data)) for stream in contents.streams]
    return Part(source, replace(contents, streams=streams))


def _format_of(path: Path) -> str | MneFormat:
    try:
        if path.is_dir() and (folder := mne_format(path)):
            return folder
        if path.exists() and not path.is_file():  # reading a pipe or a port would never end
            raise InputError(f"{path} is not a file. Name the recording itself.")
        with path.open("rb") as file:
            start = file.read(BLOCK_BYTES)
        opening, named = opening_text(path), mne_format(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    own = next((name for name, starts in _STARTS.items() if start.startswith(starts)), None)
    if own == "edf" and b"\n" in start:  # a table's first cell may be 0 too
        own = None
    if named and (own is None or (own, named.name) in [("homer", "EEGLAB"), ("xdf", "FIF")]):
        return named
    if own or is_header(start):
        return own or "edf"
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path} is a spreadsheet's workbook. Save its sheet as CSV first.")
    if "openbci raw" in opening[:1000].lower():
        return "openbci"
    return "table" if opening else "capture"


def _read(source: SourceFile, form: str | MneFormat) -> Contents:
    bids.describe_channels(source)
    contents: Contents
    if isinstance(form, MneFormat):
        from hybridctl.sessions.formats.importers.mne_reader import read_with_mne

        contents = read_with_mne(source, form)
    else:
        module = import_module(f"{__package__}.{_MODULES.get(form, form)}")
        contents = getattr(module, f"read_{form}")(source)
    if form == "capture":
        return contents
    contents = normalise(source, bids.with_sidecars(source, contents))
    montage = load_montage(source.choices.montage) if source.choices.montage else None
    if montage and (montage.device or not montage.module):
        contents.metadata["montage"] = montage.model_dump(mode="json")
    return contents


def _guarded(source: SourceFile, data: Rows) -> Rows:
    """Damage may show only when the samples are read, which can be much later."""

    def read(start: int, stop: int) -> Samples:
        with source.reading():
            return np.asarray(data[start:stop])

    return LazyRows(len(data), read)
