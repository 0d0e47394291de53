"""Keeps a patient's name and birth date out of the session. Only a code becomes its subject."""

import re

from hybridctl.devices.base.units import is_stated
from hybridctl.sessions.formats.conventions import looks_private
from hybridctl.sessions.formats.importers.source import SourceFile

_EDF_SUBFIELDS = re.compile(r"(\S+) +[FMX] +(X|\d\d?-\w{3}-\d{4})( .*)?", re.IGNORECASE)
_NUMBERED = re.compile(r"(sub|subj|subject|participant|patient|pat|id|vp|[ps])\W{0,3}\d{1,5}", re.I)
_LONGEST = 80


def subject_from(source: SourceFile, text: str, is_code: bool) -> str:
    """`is_code` says that the format keeps this field for a code. People type names there too."""
    text = text.strip()[:_LONGEST]
    if not is_stated(text) or set(text.upper().split()) == {"X"}:
        return ""
    if source.exported or _NUMBERED.fullmatch(text):
        return text
    if not looks_private(text) and (is_code or re.search(r"\d", text)):
        return text
    source.note(
        "What it says of the person may be a name or a birth date, so it was not kept. "
        "Give a code with --subject."
    )
    return ""


def edf_subject(source: SourceFile, patient: str, is_plus: bool) -> str:
    """EDF+ has a code, a sex, a birth date and a name in this field. Plain EDF often does too."""
    if subfields := _EDF_SUBFIELDS.fullmatch(patient):
        return subject_from(source, subfields[1], is_code=True)
    first, _, rest = patient.partition(" ")
    if rest and re.search(r"\d", first) and not looks_private(first):
        return subject_from(source, first, is_code=True)
    return subject_from(source, patient, is_code=is_plus and not rest)
