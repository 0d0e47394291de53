"""What `export` writes into other formats, and `import` recognises again."""

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

Progress = Callable[[str, float], None]  # a step's name, and the share of it that is done

SOFTWARE = "hybridctl"
SIMULATED = "SIMULATED"
SIDE_KINDS = ("accel", "aux")
EXPORT_SUFFIXES = frozenset({".snirf", ".bdf", ".edf", ".csv"})  # each is its format's name
_FOREIGN_SUFFIXES = EXPORT_SUFFIXES | {".xdf", ".xdfz", ".nirs", ".mat", ".fif", ".txt", ".tsv"}

# MNE leaves out the spans whose label starts with BAD.
BAD_GAP = "BAD_gap"  # values were filled in; followed by the channels, unless it is all of them
SIDE_GAP = "filled_gap"  # the same for accelerometer and auxiliary channels, which spoils nothing
BAD_TRIAL = "BAD_trial"  # followed by the flag of the event that starts with it
PADDING = "BAD_ACQ_SKIP"  # MNE's name for the filling of the last data record
MNE_SKIPS = ("bad", "edge")  # in any case
NOTE = "note: "  # put before a marker such as "bad electrode?", which marks no span as bad

REJECTED = "rejected"  # the flag of a trial whose value is negative in SNIRF or Homer
LOCAL_START_TAG = "LocalStart"  # in SNIRF, whose own time must have a zone
STIMULI_LOG = "stimuli"  # the values of imported stimuli, where they are not 1

_DATE = re.compile(
    r"\d\d?[-./_](\d\d?|[a-z]{3})[-./_](19|20)?\d\d|(19|20)\d\d[-./_]?[01]\d[-./_]?[0-3]\d", re.I
)
_FULL_NAME = re.compile(r"[A-ZÀ-Þ][a-zß-ÿ]+[_,.][A-ZÀ-Þ][a-zß-ÿ]+")
_SIGNS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "ß": "ss", "–": "-", "’": "'"})


def notes_on_name(session: Path) -> list[str]:
    """For a new session whose name promises another format."""
    if session.suffix.lower() not in _FOREIGN_SUFFIXES:
        return []
    return [
        f"{session} is a hybridctl session, which readers of {session.suffix} files cannot open. "
        "Rename it to end in .h5; `hybridctl export` writes other formats."
    ]


def looks_private(subject: str) -> bool:
    """Whether it may hold a person's full name or birth date."""
    return bool(re.search(r"[\s,]", subject) or _DATE.search(subject) or _FULL_NAME.search(subject))


def ascii_text(text: str) -> str:
    """For formats that hold nothing else: 'Müller 李' gives 'Muller U+674E'."""
    spelled = unicodedata.normalize("NFKD", text.translate(_SIGNS))
    letters = (letter for letter in spelled if not unicodedata.combining(letter))
    return "".join(c if " " <= c <= "~" else f"U+{ord(c):04X}" for c in letters).strip()
