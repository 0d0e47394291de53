"""Reads the header of an EDF or BDF file, and checks it against the file's size."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import BinaryIO

from hybridctl.sessions.formats.conventions import SIMULATED, SOFTWARE
from hybridctl.sessions.formats.edf_layout import (
    BDF_MAGIC,
    BLOCK_BYTES,
    FILE_FIELDS,
    MONTHS,
    SIGNAL_FIELDS,
)
from hybridctl.sessions.formats.importers.privacy import edf_subject
from hybridctl.sessions.formats.importers.source import SourceFile, decode_text
from hybridctl.sessions.storage.layout import Header

_RECORD_S_RANGE = (1e-6, 86_400)


@dataclass(frozen=True)
class EdfSignal:
    label: str
    transducer: str
    unit: str
    gain: float  # value = code × gain + offset
    offset: float
    samples: int  # in each record

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    session: Header
    sample_bytes: int
    records: int
    record_s: float
    discontinuous: bool
    signals: list[EdfSignal]


def is_header(start: bytes) -> bool:
    """Whatever the version field says, an EDF header gives its own size and its signals' number."""
    size, count = start[184:192].strip(), start[252:256].strip()
    return size.isdigit() and count.isdigit() and int(size) == BLOCK_BYTES * (int(count) + 1)


def read_header(source: SourceFile, file: BinaryIO) -> EdfHeader:
    """Leaves `file` at the first data record."""
    sample_bytes = 3 if file.read(len(BDF_MAGIC)) == BDF_MAGIC else 2
    (fields,) = _read_fields(source, file, FILE_FIELDS, 1)
    count = int(_number(source, fields, "signals"))
    if count < 1:
        raise source.damaged("its header lists no signals")
    signals = [_signal(source, row) for row in _read_fields(source, file, SIGNAL_FIELDS, count)]
    record_bytes = sample_bytes * sum(signal.samples for signal in signals)
    record_s = _number(source, fields, "record_s")
    has_samples = any(signal.samples and not signal.is_annotations for signal in signals)
    if not record_bytes:
        raise source.damaged("its header gives every signal 0 samples a record")
    if has_samples and not _RECORD_S_RANGE[0] <= record_s <= _RECORD_S_RANGE[1]:
        raise source.damaged(f"its header gives a data record a length of {record_s:g} s")

    claimed = int(_number(source, fields, "records"))
    present, rest = divmod(source.size - BLOCK_BYTES * (count + 1), record_bytes)
    if not present:
        raise source.damaged(
            f"it is cut short, with not one whole data record of the {record_bytes:,} bytes "
            "that its header claims"
        )
    if claimed > present:
        source.cut_short(f"its header claims {claimed:,} data records, and {present:,} are there")
    elif claimed < 1 and rest:
        source.cut_short("it was never closed, and ends inside a data record")
    elif claimed < present:
        source.note(f"Its header counts {claimed} data records; all {present} there were read.")

    words = fields["recording"].split()
    source.exported = any(word.startswith(SOFTWARE) for word in words)
    subject = edf_subject(source, fields["patient"], is_plus="+" in fields["variant"])
    start = _start(fields, in_utc=source.exported and words[-1].endswith("UTC"))
    simulated = source.exported and SIMULATED in words
    session = source.header(subject, start, simulated)
    discontinuous = fields["variant"][3:5] == "+D"
    return EdfHeader(session, sample_bytes, present, record_s, discontinuous, signals)


def _read_fields(
    source: SourceFile, file: BinaryIO, layout: dict[str, int], count: int
) -> list[dict[str, str]]:
    rows: list[dict[str, str]] = [{} for _ in range(count)]
    for name, width in layout.items():
        for row in rows:
            if len(data := file.read(width)) < width:
                raise source.damaged("it is cut short inside its header")
            row[name] = decode_text(data)
    return rows


def _number(source: SourceFile, fields: dict[str, str], name: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(fields[name].replace(",", "."))):  # a decimal comma
            return value
    raise source.damaged(f"its header has '{fields[name]}' where '{name}' should be a number")


def _signal(source: SourceFile, fields: dict[str, str]) -> EdfSignal:
    samples = int(_number(source, fields, "samples"))
    if samples < 0:
        raise source.damaged(f"its header gives '{fields['label']}' {samples} samples a record")
    unscaled = EdfSignal(fields["label"], fields["transducer"], "", 1.0, 0.0, samples)
    if unscaled.is_annotations:
        return unscaled
    low, high, low_code, high_code = (
        _number(source, fields, f"{side}_{end}")
        for side in ("physical", "digital")
        for end in ("min", "max")
    )
    if low == high or low_code == high_code:
        source.note(f"'{unscaled.label}' has no calibration, so it is kept as codes with no unit.")
        return unscaled
    gain = (high - low) / (high_code - low_code)
    return EdfSignal(
        unscaled.label, unscaled.transducer, fields["unit"], gain, low - low_code * gain, samples
    )


def _start(fields: dict[str, str], in_utc: bool) -> datetime | None:
    if fields["recording"].startswith("Startdate X"):
        return None
    try:
        day, month, year, hour, minute, second = map(
            int, re.findall(r"\d+", f"{fields['date']} {fields['time']}".replace("yy", "0"))
        )
        year += 2000 if year < 85 else 1900
        # The newer field settles the century, if it is a date that agrees with the older.
        full = re.match(r"Startdate (\d\d)-(\w{3})-(\d{4})", fields["recording"])
        if (
            full
            and full[2].upper() in MONTHS
            and (int(full[3]) % 100 == year % 100 or "yy" in fields["date"])
        ):
            year = int(full[3])
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC if in_utc else None)
    except ValueError:
        return None
