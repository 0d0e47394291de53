"""The formats that MNE reads for us, and how each is recognised without loading MNE."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class MneFormat:
    name: str
    reader: str  # MNE's is `read_raw_<reader>`
    endings: tuple[str, ...] = ()
    opening: tuple[bytes, ...] = ()  # how a file begins, and a later phrase of its first page
    options: Mapping[str, object] = field(default_factory=dict)
    # MNE calls every start UTC. Most are the lab's time, which it may take for this computer's.
    clock: Literal["lab", "lab as this computer's", "utc"] = "lab"
    has_volts: bool = True
    has_pins: bool = False  # its triggers are voltages, each on a wire of its own
    advice: str = ""  # for a file that MNE refuses
    path: Path = Path()  # the file or folder that MNE wants


_WHOLE = {"preload": True}  # MNE fails on pieces of these, if they do not end with a block's end
_NIRX = MneFormat("NIRx", "nirx", (".hdr",))
# The first that fits is taken.
FORMATS = (
    MneFormat("BrainVision", "brainvision", (".vhdr", ".ahdr")),
    MneFormat("EEGLAB", "eeglab", (".set",)),
    MneFormat("FIF", "fif", (".fif", ".fif.gz"), clock="utc"),
    MneFormat("GDF", "gdf", (".gdf",), advice="MNE reads no GDF file with BioSig's extra header. "),
    MneFormat("ANT", "ant", (".cnt",), (b"RIFF", b"CNT ")),
    MneFormat("ANT", "ant", (".cnt",), (b"RF64", b"CNT ")),
    MneFormat("Neuroscan", "cnt", (".cnt",), options=_WHOLE, clock="lab as this computer's"),
    MneFormat("EGI", "egi", (".mff",), clock="utc"),
    _NIRX,
    MneFormat("Nihon Kohden", "nihon", (".eeg",), options=_WHOLE),
    MneFormat("Curry", "curry", (".cdt", ".dap", ".rs3", ".cef", ".cdt.dpa", ".cdt.dpo")),
    MneFormat("Neuroelectrics", "nedf", (".nedf",), options=_WHOLE, clock="utc"),
    MneFormat("Persyst", "persyst", (".lay",)),
    MneFormat("Nexstim", "eximia", (".nxe",), has_pins=True),
    MneFormat("Blackrock", "nsx", tuple(f".ns{group}" for group in range(1, 7)), clock="utc"),
    MneFormat("MEF", "mef", (".mefd",), clock="utc"),
    MneFormat("KIT", "kit", (".sqd", ".con"), clock="utc"),
    MneFormat("CTF", "ctf", (".ds",)),
    MneFormat("Nicolet", "nicolet", (".head",), options={"ch_type": "eeg"}),
    MneFormat(
        "EGI simple binary", "egi", (".raw",), (bytes(3), b""), clock="lab as this computer's"
    ),
    # MNE leaves out this format's gains, and calls its codes volts.
    MneFormat("BCI2000", "bci2k", (".dat",), (b"", b"HeaderLen="), _WHOLE, has_volts=False),
    MneFormat("Hitachi", "hitachi", opening=(b"Header", b"File Version")),
    MneFormat("ISS Imagent", "boxy", opening=(b"BOXY", b"#")),
    MneFormat("EyeLink", "eyelink", opening=(b"** ", b"EYELINK")),
)
# A part of a recording, and the header beside it that leads to all parts.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".data": (".head",),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".wl1": (".hdr",),
    ".wl2": (".hdr",),
}
_PAGE_BYTES = 4096


def mne_format(path: Path) -> MneFormat | None:
    if path.is_dir() and any(path.glob("*.wl1")):
        return replace(_NIRX, path=path)
    beside = (path.with_suffix(ending) for ending in _HEADERS.get(path.suffix.lower(), ()))
    path = next((header for header in beside if header.is_file()), path)
    if path.suffix.lower() in (".wl1", ".wl2"):
        return mne_format(path.parent)
    page = b""
    if path.is_file():
        with path.open("rb") as file:
            page = file.read(_PAGE_BYTES).removeprefix(b"\xef\xbb\xbf")
    for form in FORMATS:
        first, later = form.opening or (b"", b"")
        if (
            path.name.lower().endswith(form.endings or "")
            and page.startswith(first)
            and later in page
        ):
            return replace(form, path=path.with_suffix(".data") if form.name == "Nicolet" else path)
    return None
