"""A session's summary, in words."""

from functools import partial
from typing import TYPE_CHECKING

from hybridctl.console.text.formatting import clock_time, file_size
from hybridctl.console.text.loss import lost_cell
from hybridctl.processing.errors import first_few
from hybridctl.sessions.storage.summary import SessionSummary

if TYPE_CHECKING:  # the console starts without h5py
    from hybridctl.sessions.storage.verify import Damage, Verification

_some = partial(first_few, most=8)


def facts(summary: SessionSummary) -> dict[str, str]:
    """By label, leaving out those that the session lacks."""
    unreadable, local = summary.unreadable, summary.local_start
    rows = {
        "Session": summary.path,
        "Source": "SIMULATED" if summary.simulated else "",
        "Subject": summary.subject,
        "Age": None if summary.age is None else f"{summary.age:g} years",
        "Handedness": summary.handedness,
        "Visit": summary.visit and summary.visit + (f", run {summary.run}" if summary.run else ""),
        "Start": summary.start_utc or (local and f"{local} (local time, zone unknown)"),
        "Length": f"{clock_time(summary.duration_s)}, {file_size(summary.size_bytes)}",
        "Ended": summary.ended,
        "Montage": summary.montage,
        "Protocol": summary.protocol and f"{summary.protocol}, seed {summary.seed}",
        "Trials": _counts(summary.trials),
        "Flagged": _counts(summary.flagged_trials),
        "Events": _some(
            [
                label if count == 1 else f"{label} ({count})"
                for label, count in summary.events.items()
                if label not in summary.trials
            ]
        ),
        "Unreadable": unreadable["pieces"] and f"{unreadable['bytes']} bytes, kept in the file",
        "Notes": " ".join(summary.import_notes),
    }
    return {label: str(value) for label, value in rows.items() if value}


def stream_cells(summary: SessionSummary) -> list[tuple[str, str, str, str, str]]:
    """A table: the headings, then one row for each stream."""
    return [("Stream", "Hz", "Samples", "Lost", "Channels")] + [
        (
            stream.name,
            f"{stream.rate_hz:.4g}",
            f"{stream.samples:,}",
            lost_cell(stream),
            _some(stream.channels),
        )
        for stream in summary.streams
    ]


def damage_text(damage: list["Damage"]) -> str:
    def named(each: "Damage") -> str:
        part = "its header" if each.part == "/" else each.part
        return f"{part} (rows {each.rows[0]} to {each.rows[1] - 1})" if each.rows else part

    return _some([named(each) for each in damage])


def soundness_text(verification: "Verification") -> str:
    if verification.complete:
        return "Verified: all of it was read, and every checksum holds."
    return (
        "Verified: all of it was read, and the checksums of its samples and logs hold. "
        "The version that wrote it put none on events, gaps or metadata."
    )


def _counts(counts: dict[str, int]) -> str:
    """A label that starts with a digit is quoted, to tell it from its count."""
    return _some(
        [f"{n} '{label}'" if label[:1].isdigit() else f"{n} {label}" for label, n in counts.items()]
    )
