"""Exports a session to the format that the user chose."""

from pathlib import Path

from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.outputs import new_file
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.formats.conventions import EXPORT_SUFFIXES
from hybridctl.sessions.formats.exporters.bids import write_bids
from hybridctl.sessions.formats.exporters.csv_tables import write_csv
from hybridctl.sessions.formats.exporters.edf import edf_streams, write_edf
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.exporters.snirf import write_snirf
from hybridctl.sessions.storage.session import Stream


def export(job: Job, to: str, path: Path) -> list[Path]:
    """`to` is "snirf", "bdf", "edf", "csv" or "bids". Returns the files of signals written."""
    session = job.session
    if not any(map(len, session.streams.values())):
        raise InputError(f"{session.path} has no samples, so there is nothing to export.")
    if path.exists() and path.samefile(session.path):
        raise InputError(f"{path} is the session itself. Choose another name with -o.")
    if path.suffix.lower() in EXPORT_SUFFIXES - {f".{to}"}:
        raise InputError(f"Readers would not take {path.name} for {to}. Correct --to or -o.")
    if session.simulated:
        job.note("The session is SIMULATED, and the export says so.")
    if job.anonymise:
        changed = sum(a.label != b.label for a, b in zip(session.events, job.events, strict=True))
        job.note(
            f"Anonymised: the date was moved back by a century, and {counted(changed, 'label')} "
            "of free text replaced. The signals themselves can still tell people apart."
        )
    if to == "csv":
        return write_csv(job, path)
    with_light = job.optical + job.side if job.optical else []
    if to == "bids":
        if not (job.eeg or job.optical):
            raise InputError(
                f"{session.path} has neither EEG nor fNIRS, so BIDS has no place for it. "
                "Export it with --to csv."
            )
        _note_left_out(job, edf_streams(job) + with_light, "csv")
        return write_bids(job, path)
    with new_file(path, job.overwrite) as partial:
        if to == "snirf":
            write_snirf(job, partial)
            _note_left_out(job, with_light, "bdf, bids or csv")
        else:
            write_edf(job, partial, to.upper())
            _note_left_out(job, edf_streams(job), "snirf, bids or csv")
    return [path]


def _note_left_out(job: Job, written: list[Stream], formats: str) -> None:
    names = [name for name, s in job.session.streams.items() if len(s) and s not in written]
    if names:
        job.note(f"Not in this export: {', '.join(names)}. For those, use --to {formats}.")
