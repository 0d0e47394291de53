"""Adds a session to a BIDS dataset, as one run with its EEG and its fNIRS."""

import csv
import hashlib
import json
import re
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from hybridctl.processing.errors import InputError
from hybridctl.processing.positions import position
from hybridctl.processing.version import __version__
from hybridctl.sessions.common.outputs import safe_name
from hybridctl.sessions.formats.conventions import SOFTWARE
from hybridctl.sessions.formats.exporters import bids_sidecars as sidecars
from hybridctl.sessions.formats.exporters.bids_participants import COLUMNS, participant_row
from hybridctl.sessions.formats.exporters.edf import edf_streams, write_edf
from hybridctl.sessions.formats.exporters.files import (
    MISSING,
    Claim,
    cell,
    new_files,
    write_json,
    write_table,
)
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.exporters.probe import Probe, probe_of
from hybridctl.sessions.formats.exporters.snirf import write_snirf
from hybridctl.sessions.storage.session import stream_data

_BIDS_VERSION = "1.10.0"
_DESCRIPTION = "dataset_description.json"
_README = f"""\
EEG and fNIRS recordings, exported by {SOFTWARE}.

The EEG and fNIRS files of one run start at the same instant, and share their events. Each is on an
even grid of times. Lost samples were filled in, and are marked by events whose label starts with
BAD_. Runs with "simulated" true in their scans table were not recorded from a person.
"""
_NO_POSITIONS = (
    "No electrode positions were measured, and BIDS has no place for a template's. For maps in "
    "MNE, call `raw.set_montage('spherical_1005', on_missing='ignore')`."
)
_SCAN_COLUMNS = {
    "simulated": {"Description": "Whether the signals came from a simulation, not a person."},
    "source_id": {"Description": "A checksum of the exported session, which tells repeats."},
}


@dataclass(frozen=True)
class _Run:
    folder: Path  # the subject's, or the visit's in it
    owner: str  # "sub-01", or "sub-01_ses-2"
    task: str
    number: int = 1

    def stem(self, acquisition: str = "") -> str:
        return f"{self.owner}_task-{self.task}{acquisition}_run-{self.number:02}"

    @property
    def scans(self) -> Path:
        return self.folder / f"{self.owner}_scans.tsv"


class AlreadyExported(InputError):
    """The dataset has this very session."""


def check_root(root: Path) -> None:
    is_used = root.is_dir() and any(not p.name.startswith(".") for p in root.iterdir())
    if is_used and not (root / _DESCRIPTION).is_file():
        raise InputError(
            f"{root} is neither empty nor a BIDS dataset: it has no {_DESCRIPTION}. "
            "Choose another folder."
        )


def write_bids(job: Job, root: Path) -> list[Path]:
    """Files that the dataset already has are kept, and its tables only gain rows."""
    check_root(root)
    source_id = _checksum(job)
    run, replacing = _choose_run(job, root, source_id)
    written: list[Path] = []
    with new_files(root) as claim:
        # Claimed first, so named last: the dataset never lists a file that it lacks.
        participants = claim(root / "participants.tsv", True)
        scans = claim(run.scans, True)
        _start_dataset(claim, root)
        if job.optical:
            acquisition = _optodes_label(claim, run, probe_of(job.optical))
            with_light = run.folder / "nirs" / f"{run.stem(acquisition)}_nirs.snirf"
            optical = write_snirf(job, claim(with_light, replacing))
            _write(claim, with_light, sidecars.nirs_sidecars(job, optical, run.task), replacing)
            written.append(with_light)
        if edf_streams(job):
            with_eeg = run.folder / "eeg" / f"{run.stem()}_eeg.bdf"
            eeg = write_edf(job, claim(with_eeg, replacing), "BDF")
            _write(claim, with_eeg, sidecars.eeg_sidecars(job, eeg, run.task), replacing)
            _write_electrodes(claim, run, job, sidecars.electrode_rows(job, eeg.table))
            has_sites = any(position(channel.name) is not None for channel in eeg.table.channels)
            if has_sites and not job.points.electrodes:
                job.note(_NO_POSITIONS)
            written.insert(0, with_eeg)

        start = job.start.isoformat(timespec="milliseconds") if job.start else MISSING
        facts = {"acq_time": start.replace("+00:00", "Z"), "source_id": source_id}
        facts["simulated"] = str(job.session.simulated).lower()
        rows = [{"filename": path.relative_to(run.folder).as_posix()} | facts for path in written]
        _add_rows(run.scans, scans, rows)
        subject = participant_row(job, run.owner.partition("_")[0])
        _add_rows(root / "participants.tsv", participants, [subject], keep_cells=True)
        _describe_columns(claim, root / "participants.json", list(subject)[1:])
    return written


def _label(text: str) -> str:
    return safe_name(text).replace("-", "")


def subject_label(job: Job) -> str:
    return _label(job.subject_id)


def _choose_run(job: Job, root: Path, source_id: str) -> tuple[_Run, bool]:
    """Its own run or else the next free one; with --overwrite, the one that it made before."""
    subject = subject_label(job)
    if not subject:
        job.note("The session names no subject, so it is sub-unknown. Name one with --subject.")
    entities = [f"sub-{subject or 'unknown'}"]
    if (known := _as_spelled(root, "sub-*", entities[0])) != entities[0]:
        raise InputError(
            f"{root} has {known}, and Windows and macOS cannot tell {entities[0]} from that. Add "
            f"--subject {known.removeprefix('sub-')} if it is the same person, or another name."
        )
    if visit := job.visit or job.study.visit:
        if not _label(visit):
            raise InputError("--ses needs ASCII letters or digits, as in --ses 2.")
        entities.append(_as_spelled(root, "sub-*/ses-*", f"ses-{_label(visit)}"))
    task = _label(job.task or str(job.detail("protocol", "name") or "")) or "recording"
    task = _as_spelled(root, f"{entities[0]}/**/*_task-*", f"task-{task}").removeprefix("task-")
    run = _Run(root.joinpath(*entities), "_".join(entities), task)

    for row in _read_rows(run.scans):
        earlier = re.search(rf"_task-{task}_(?:acq-\w+_)?run-(\d+)_", row.get("filename", ""))
        if earlier and row.get("source_id") == source_id:
            if not job.overwrite:
                raise AlreadyExported(
                    f"{job.session.path} is already in {root}, as {row['filename']}. "
                    "Add --overwrite to replace that run."
                )
            return replace(run, number=int(earlier[1])), True
    names = (path.name for path in run.folder.glob(f"*/{run.owner}_task-{task}_*"))
    taken = {int(found[1]) for name in names if (found := re.search(r"_run-(\d+)_", name))}
    own = job.study.run
    number = next(n for n in count(own or 1) if n not in taken)
    if own not in (None, number):
        job.note(f"{job.session.path} became run {number}, because {run.owner} has a run {own}.")
    return replace(run, number=number), False


def _as_spelled(root: Path, pattern: str, entity: str) -> str:
    """In the dataset's own case, if it has it. Names that differ only so overwrite each other."""
    known = {part for path in root.glob(pattern) for part in path.name.split("_")}
    alike = sorted(part for part in known if part.lower() == entity.lower())
    return entity if entity in known or not alike else alike[0]


def _checksum(job: Job) -> str:
    """Tells sessions apart, a cleaned copy from its original too, without reading them whole."""
    digest = hashlib.sha256(repr([job.session.start_utc, job.session.events]).encode())
    for stream in job.session.streams.values():
        data = stream_data(stream).data
        for start in range(0, len(stream), len(stream) // 16 + 1):
            digest.update(data[start : start + 256].tobytes())
    return digest.hexdigest()[:16]


def _start_dataset(claim: Claim, root: Path) -> None:
    if (root / _DESCRIPTION).exists():
        return
    description = {
        "Name": root.resolve().name,
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": SOFTWARE, "Version": __version__}],
    }
    write_json(claim(root / _DESCRIPTION, False), description)
    write_json(claim(root / "scans.json", False), _SCAN_COLUMNS)
    claim(root / "README", False).write_text(_README, encoding="utf-8")


def _describe_columns(claim: Claim, path: Path, columns: list[str]) -> None:
    """What the file says already stays."""
    try:
        described = json.loads(path.read_bytes()) if columns and path.exists() else {}
        if new := {name: COLUMNS[name] for name in columns if name not in described}:
            write_json(claim(path, True), described | new)
    except (ValueError, TypeError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{path} is not a valid JSON object{where}. Correct it.") from error


def _write(claim: Claim, beside: Path, files: sidecars.Sidecars, overwrite: bool) -> None:
    for ending, content in files.items():
        path = claim(beside.with_name(f"{beside.name.rpartition('_')[0]}_{ending}"), overwrite)
        if isinstance(content, dict):
            write_json(path, content)
        else:
            write_table(path, content[0], content[1:])


def _optodes_label(claim: Claim, run: _Run, probe: Probe) -> str:
    """BIDS shares one table of optodes among a visit's runs, so another layout needs a label."""
    header, *rows = sidecars.optode_rows(probe)
    wanted = [dict(zip(header, map(cell, row), strict=True)) for row in rows]
    labels = ("" if number == 1 else f"_acq-probe{number}" for number in count(1))
    paths = ((label, run.folder / "nirs" / f"{run.owner}{label}_optodes.tsv") for label in labels)
    label, path = next((a, p) for a, p in paths if not p.exists() or _read_rows(p) == wanted)
    if not path.exists():
        write_table(claim(path, False), header, rows)
    _write_frame(claim, run, "nirs", sidecars.NIRS_FRAME)
    return label


def _write_electrodes(claim: Claim, run: _Run, job: Job, rows: list[dict[str, str]]) -> None:
    """BIDS shares one table among a visit's runs. A later run only fills what is missing."""
    if not rows:
        return
    path = run.folder / "eeg" / f"{run.owner}_electrodes.tsv"
    had_positions = any(row.get("x", MISSING) != MISSING for row in _read_rows(path))
    _add_rows(path, claim(path, True), rows, keep_cells=True)
    frame = path.with_name(f"{run.owner}_coordsystem.json")
    if not frame.exists() or (job.points.electrodes and not had_positions):
        write_json(claim(frame, True), sidecars.eeg_frame(job))


def _write_frame(claim: Claim, run: _Run, datatype: str, frame: dict[str, str]) -> None:
    if not (path := run.folder / datatype / f"{run.owner}_coordsystem.json").exists():
        write_json(claim(path, False), frame)


def _read_rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, delimiter="\t", restval=MISSING, quoting=csv.QUOTE_NONE)
            rows = list(reader)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"Cannot read {path} as a table. Save it as UTF-8 text.") from error
    if any(None in row for row in rows):
        raise InputError(f"{path} has a row with more cells than its header. Correct it.")
    return rows


def _add_rows(
    path: Path, target: Path, new: list[dict[str, str]], keep_cells: bool = False
) -> None:
    """The first column is the key. The user's own rows and columns stay as they are."""
    key, rows = next(iter(new[0])), _read_rows(path)
    for row in new:
        if same := [old for old in rows if old.get(key) == row[key]]:
            filled = {name for name, value in same[0].items() if value not in ("", MISSING)}
            same[0].update({k: v for k, v in row.items() if not (keep_cells and k in filled)})
        else:
            rows.append(row)
    header = list(dict.fromkeys(name for row in rows for name in row))
    lines = [header, *([row.get(name, MISSING) for name in header] for row in rows)]
    target.write_text("".join("\t".join(line) + "\n" for line in lines), "utf-8", newline="")
