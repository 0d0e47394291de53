"""The formats that MNE reads for us, and how each is recognised without loading MNE."""

from pathlib import Path
from typing import NamedTuple


class MneFormat(NamedTuple):
    name: str
    path: Path  # the file or folder that MNE wants
    reader: str = "read_raw"  # in `mne.io`


_BY_ENDING = {
    "BrainVision": (".vhdr", ".ahdr"),
    "EEGLAB": (".set",),
    "FIF": (".fif", ".fif.gz"),
    "GDF": (".gdf",),
    "Neuroscan or ANT": (".cnt",),
    "EGI": (".mff",),
    "NIRx": (".hdr",),
    "Nihon Kohden": (".eeg",),
    "Curry": (".cdt", ".dap", ".rs3", ".cef", ".cdt.dpa"),
    "Neuroelectrics": (".nedf",),
    "Persyst": (".lay",),
    "Nexstim": (".nxe",),
    "Blackrock": (".ns3",),
    "MEF": (".mefd",),
    "KIT": (".sqd", ".con"),
    "CTF": (".ds",),
}
# Other files end like these too, so they count only for a file that is not text.
_IF_BINARY = {".dat": "Curry or BCI2000", ".data": "Nicolet", ".raw": "EGI"}
_BY_OPENING = {  # two phrases of the first lines
    ("Header", "File Version"): ("Hitachi", "read_raw_hitachi"),
    ("BOXY", "#"): ("ISS Imagent", "read_raw_boxy"),
    ("** ", "EYELINK"): ("EyeLink", "read_raw_eyelink"),
}
# A part of a recording, and the header beside it that leads to all parts.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".wl1": (".hdr",),
    ".wl2": (".hdr",),
}


def by_name(path: Path) -> MneFormat | None:
    if path.is_dir() and any(path.glob("*.wl1")):
        return MneFormat("NIRx", path, "read_raw_nirx")
    beside = (path.with_suffix(ending) for ending in _HEADERS.get(path.suffix.lower(), ()))
    path = next((header for header in beside if header.is_file()), path)
    if path.suffix.lower() in (".wl1", ".wl2"):
        return by_name(path.parent)
    found = (name for name, endings in _BY_ENDING.items() if path.name.lower().endswith(endings))
    return next((MneFormat(name, path) for name in found), None)


def by_content(path: Path, opening: str) -> MneFormat | None:
    """`opening` is the start of a text file, and empty for any other."""
    for (first, later), (name, reader) in _BY_OPENING.items():
        if opening.startswith(first) and later in opening:
            return MneFormat(name, path, reader)
    if not opening and (name := _IF_BINARY.get(path.suffix.lower(), "")):
        return MneFormat(name, path, "read_raw_egi" if name == "EGI" else "read_raw")
    return None
