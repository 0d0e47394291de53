"""Subjects' details: given once, and kept in a file beside their sessions for later runs."""

import math
from contextlib import suppress
from pathlib import Path
from typing import get_args

from pydantic import BaseModel, ConfigDict, Field

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.outputs import new_file
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.experiment.userfiles import read_model, read_text
from hybridctl.sessions.ipc.subjects import Handedness, SubjectDetails

SUBJECTS_FILE = "hybridctl-subjects.toml"
OLDEST_YEARS = 120
LONGEST_NOTE = 500

_HANDEDNESS: dict[str, Handedness] = {
    **{spelling: hand for hand in get_args(Handedness) for spelling in (hand, hand[0])},
    **dict.fromkeys(("ambi", "both", "mixed"), "ambidextrous"),
}


class _Subject(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    age: float | None = Field(default=None, ge=0, le=OLDEST_YEARS, strict=True)
    handedness: Handedness | None = None
    note: str | None = Field(default=None, max_length=LONGEST_NOTE)


class _Subjects(BaseModel):
    model_config = ConfigDict(extra="forbid")

    subject: dict[str, _Subject] = {}


def subject_details(
    age: float | None, handedness: str | None, note: str | None
) -> SubjectDetails | None:
    """Check details as a person gave them. None if there are none."""
    if age is not None and not (math.isfinite(age) and 0 <= age <= OLDEST_YEARS):
        raise InputError(f"An age of {age:g} is impossible. Give it in years, such as 34 or 0.5.")
    word = (handedness or "").strip().lower().removesuffix("handed").rstrip("- ")
    if word and word not in _HANDEDNESS:
        raise InputError(f"'{handedness}' is no handedness. Use right, left or ambidextrous.")
    note = " ".join((note or "").encode(errors="replace").decode().split())
    if len(note) > LONGEST_NOTE:
        raise InputError(f"The note is over {LONGEST_NOTE} characters long. Shorten it.")
    details = SubjectDetails(age, _HANDEDNESS.get(word), note or None)
    return None if details == SubjectDetails() else details


def known_details(folder: Path, subject: str) -> SubjectDetails:
    """Raises `InputError` if the folder's file of subjects is wrong."""
    subjects = _read(folder) if subject else {}
    found = subjects.get(_key(subjects, subject), _Subject())
    return SubjectDetails(found.age, found.handedness, found.note)


def with_known(folder: Path, subject: str, given: SubjectDetails | None) -> SubjectDetails:
    """What was given now, and for the rest what was given before."""
    return SubjectDetails(**plain(known_details(folder, subject)) | (plain(given) or {}))


def keep_details(folder: Path, subject: str, details: SubjectDetails) -> None:
    """Other subjects and the user's comments stay. A failure is no reason not to record."""
    with suppress(HybridctlError, OSError, UnicodeError):
        if not subject or details == known_details(folder, subject):
            return
        import tomlkit

        path = folder / SUBJECTS_FILE
        document = tomlkit.parse(read_text(path) if path.exists() else "")
        subjects = document.setdefault("subject", tomlkit.table(is_super_table=True))
        subjects.setdefault(_key(_read(folder), subject), tomlkit.table()).update(plain(details))
        with new_file(path, overwrite=True) as partial:
            partial.write_text(tomlkit.dumps(document), "utf-8")


def _read(folder: Path) -> dict[str, _Subject]:
    with suppress(OSError):
        if (path := folder / SUBJECTS_FILE).is_file():
            return read_model(path, _Subjects).subject
    return {}


def _key(subjects: dict[str, _Subject], subject: str) -> str:
    """The spelling that the file already has: p01 is P01."""
    wanted = subject.strip()
    return next((name for name in subjects if name.casefold() == wanted.casefold()), wanted)
