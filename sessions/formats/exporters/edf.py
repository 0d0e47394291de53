"""Writes EDF+ and BDF+, a block of records at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import distinct
from hybridctl.processing.errors import InputError
from hybridctl.processing.version import __version__
from hybridctl.sessions.formats import edf_layout as layout
from hybridctl.sessions.formats.conventions import SIMULATED, SOFTWARE, ascii_text
from hybridctl.sessions.formats.exporters.annotations import annotations
from hybridctl.sessions.formats.exporters.edf_scaling import Scaling, fit_scaling
from hybridctl.sessions.formats.exporters.job import Job, need_space
from hybridctl.sessions.formats.exporters.table import SignalTable
from hybridctl.sessions.storage.session import Stream

_MAX_SIGNALS = 9998
_LONGEST_LABEL = 1000  # every record has room for the longest
_FIRST_YEAR = 1985  # that the header can hold; an anonymised date is earlier
_STAMP_BYTES = 24
_FINE_ENOUGH_V = 1e-7


@dataclass(frozen=True)
class EdfContents:
    """What a file holds, for the files that describe it."""

    table: SignalTable
    rows: int
    units: list[str]
    events: list[Event]


def edf_streams(job: Job) -> list[Stream]:
    """The EEG. Side channels join it only if there is no fNIRS, as readers take them for EEG."""
    if job.optical:
        return job.eeg
    fastest = max((stream.rate for stream in job.eeg), default=math.inf)
    return job.eeg + [stream for stream in job.side if stream.rate <= fastest]


def write_edf(job: Job, path: Path, variant: str) -> EdfContents:
    """`variant` is "EDF" (16 bits) or "BDF" (24 bits)."""
    if not (streams := edf_streams(job)):
        raise InputError(f"{job.session.path} has no EEG. Export it with --to snirf, bids or csv.")
    samples, record_s = _record(max(stream.rate for stream in streams))
    table = SignalTable(job, "EEG", streams, samples / record_s)
    if len(table.channels) > _MAX_SIGNALS:
        raise InputError(f"{variant} holds at most {_MAX_SIGNALS} channels. Export to csv instead.")
    labels = distinct((ascii_text(c.name).replace(",", " ") for c in table.channels), width=16)
    table.channels = [replace(c, name=n) for c, n in zip(table.channels, labels, strict=True)]
    width, records = (3 if variant == "BDF" else 2), math.ceil(table.rows / samples)
    need_space(path, records * samples * len(labels) * width)

    ranges = zip(table.channels, table.survey.low.tolist(), table.survey.high.tolist(), strict=True)
    scalings = [fit_scaling(channel, low, high, 8 * width) for channel, low, high in ranges]
    _note_resolution(job, table, scalings, variant)
    events = annotations(job, table, records * samples)
    entries = [_entry(event) for event in events]
    if any(len(event.label) > _LONGEST_LABEL for event in events):
        job.note(f"{variant} keeps only the first {_LONGEST_LABEL} characters of a label.")
    room = _STAMP_BYTES + math.ceil(sum(map(len, entries)) / records)
    room = width * math.ceil((room + max(map(len, entries), default=0)) / width)
    texts = _annotation_records(entries, record_s, room)

    zero, step = np.array([(scaling.zero, scaling.step) for scaling in scalings]).T
    least, most = np.array([scaling.digital for scaling in scalings]).T
    with path.open("wb") as file:
        signals = _signal_fields(table, scalings, samples, variant, room // width)
        file.write(_header(job, variant, records, record_s, signals))
        for _, values, _ in table.blocks(samples):
            codes = np.clip(np.rint((values - zero) / step), least, most).astype("<i4")
            for record in codes.reshape(-1, samples, len(labels)):
                as_bytes = np.ascontiguousarray(record.T).view(np.uint8).reshape(-1, 4)
                file.write(as_bytes[:, :width].tobytes() + next(texts))
    return EdfContents(table, records * samples, [scaling.unit for scaling in scalings], events)


def _record(rate: float) -> tuple[int, float]:
    """Samples in a data record, and its length: whole seconds, where they give this rate."""
    ratio = Fraction(rate).limit_denominator(10)
    if math.isclose(ratio, rate, rel_tol=1e-12):
        return ratio.numerator, ratio.denominator
    samples = max(1, round(rate))
    return samples, float(f"{samples / rate:.6f}"[:8])


def _note_resolution(job: Job, table: SignalTable, scalings: list[Scaling], variant: str) -> None:
    steps = [
        (scaling.step, channel.name)
        for channel, scaling in zip(table.channels, scalings, strict=True)
        if channel.unit == "V" and not scaling.exact and scaling.step > channel.step
    ]
    step, name = max(steps, default=(0.0, ""))
    if step > _FINE_ENOUGH_V:
        advice = "--to bdf is 256 times finer" if variant == "EDF" else "--to csv does not round"
        job.note(
            f"{variant} rounds values to steps of up to {step * 1e6:.2g} µV ({name}); {advice}."
        )


def _seconds(value: float) -> str:
    return f"{value:.7f}".rstrip("0").rstrip(".")


def _entry(event: Event) -> bytes:
    onset = ("+" if event.onset >= 0 else "-") + _seconds(abs(event.onset))
    duration = f"\x15{_seconds(event.duration)}" if event.duration > 0 else ""
    return f"{onset}{duration}\x14{event.label[:_LONGEST_LABEL]}\x14\0".encode(errors="replace")


def _annotation_records(entries: list[bytes], record_s: float, room: int) -> Iterator[bytes]:
    """Each record's start, then as many entries as fit. An entry may be in any record."""
    waiting, record = entries[::-1], 0
    while True:
        text = f"+{_seconds(record * record_s)}\x14\x14\0".encode()
        while waiting and len(text) + len(waiting[-1]) <= room:
            text += waiting.pop()
        yield text.ljust(room, b"\0")
        record += 1


def _signal_fields(
    table: SignalTable, scalings: list[Scaling], samples: int, variant: str, text_samples: int
) -> list[dict[str, object]]:
    def fields(label: str, kind: str, scaling: Scaling, count: int) -> dict[str, object]:
        limits = ("physical_min", "physical_max", "digital_min", "digital_max")
        named: dict[str, object] = {"label": label, "transducer": kind, "samples": count}
        named["unit"] = ascii_text(scaling.unit)
        return named | dict(zip(limits, (*scaling.physical, *scaling.digital), strict=True))

    least = scalings[0].digital[0]
    text_scaling = Scaling("", 1.0, ("-1", "1"), (least, -least - 1), exact=True)
    return [
        *(
            fields(channel.name, channel.kind.upper(), scaling, samples)
            for channel, scaling in zip(table.channels, scalings, strict=True)
        ),
        fields(f"{variant} Annotations", "", text_scaling, text_samples),
    ]


def _header(
    job: Job, variant: str, records: int, record_s: float, signals: list[dict[str, object]]
) -> bytes:
    start = job.start if job.start and job.start.year >= _FIRST_YEAR else None
    date = f"{start.day:02}-{layout.MONTHS[start.month - 1]}-{start.year}" if start else "X"
    origin = SIMULATED if job.session.simulated else "X"
    zone = "_UTC" if start and start.tzinfo else ""  # EDF has no field for it
    fields: dict[str, object] = {
        "patient": f"{job.subject_id or 'X'} X X X",
        "recording": f"Startdate {date} {origin} X {SOFTWARE}_{__version__}{zone}",
        "date": f"{start:%d.%m.%y}" if start else "01.01.85",
        "time": f"{start:%H.%M.%S}" if start else "00.00.00",
        "header_bytes": layout.BLOCK_BYTES * (len(signals) + 1),
        "variant": f"{variant}+C",
        "records": records,
        "record_s": _seconds(record_s),
        "signals": len(signals),
    }
    text = "".join(
        str(row.get(name, "")).ljust(width)[:width]
        for widths, rows in [(layout.FILE_FIELDS, [fields]), (layout.SIGNAL_FIELDS, signals)]
        for name, width in widths.items()
        for row in rows
    )
    return (layout.BDF_MAGIC if variant == "BDF" else layout.EDF_MAGIC) + text.encode("ascii")
