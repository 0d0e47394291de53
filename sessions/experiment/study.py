"""A study's order: visits, numbered runs, and where a session stands among them."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from msgspec import Struct, ValidationError, convert

from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import Dpf, dpf_for_age
from hybridctl.sessions.common.outputs import safe_name
from hybridctl.sessions.ipc.subjects import SubjectDetails


class StudyEntry(Struct, frozen=True, omit_defaults=True):
    """A session's `metadata["study"]`."""

    visit: str = ""
    run: int | None = None
    subject: SubjectDetails = SubjectDetails()


def study_entry(metadata: Mapping[str, object]) -> StudyEntry:
    """Empty for a session that has none."""
    with suppress(ValidationError):
        return convert(metadata.get("study", {}), StudyEntry)
    return StudyEntry()


def path_length_factor(age_years: float | None, otherwise: Dpf) -> Dpf:
    """The subject's own age goes before the settings, which are for everybody."""
    return otherwise if age_years is None else partial(dpf_for_age, age_years)


def subject_code(name: str) -> str:
    """ASCII and safe in a file's name. Names that lose letters stay apart by a checksum."""
    letters = unicodedata.normalize("NFKD", name)
    if any(letter.isalnum() and not letter.isascii() for letter in letters):
        checksum = hashlib.sha256(letters.encode(errors="replace")).hexdigest()[:6]
        return f"{safe_name(name)}-{checksum}".lstrip("-")
    return safe_name(name)


def parse_visit(text: str) -> str:
    """A number or a word, in one spelling: 02 is 2, and Pre is pre. Empty for none."""
    visit = text.strip().lower()
    if not re.fullmatch(r"[a-z0-9]{0,20}", visit):
        raise InputError(
            f"'{text}' cannot name a visit. Use a number or a word of up to 20 ASCII letters "
            "and digits, such as 2 or baseline."
        )
    return str(int(visit)) if visit.isdigit() else visit


def next_run(folder: Path, subject: str, visit: str, protocol: str | None) -> tuple[Path, int]:
    """The name and number of a visit's next run, as P01_visit-02_run-03_motor.h5.

    It follows the highest number in the folder, whatever the protocol. Unfinished runs count.
    """
    if not (code := subject_code(subject)):
        raise InputError("A visit belongs to a subject. Name one too, as in --subject P01.")
    start = f"{code}_visit-{visit.zfill(2) if visit.isdigit() else visit}_run-"
    numbered = re.compile(rf"{start}(\d+)", re.IGNORECASE)
    taken = [0]
    with suppress(OSError):  # a folder that cannot be used is refused when the file is made
        taken += [
            int(found[1]) for path in folder.iterdir() if (found := numbered.match(path.name))
        ]
    run, task = max(taken) + 1, safe_name(Path(protocol or "").stem)
    return folder / f"{'_'.join(filter(None, [f'{start}{run:02}', task]))}.h5", run
