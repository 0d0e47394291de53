"""Exports many sessions, or folders of them, to one BIDS dataset."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX
from hybridctl.sessions.formats.exporters.bids import AlreadyExported, check_root, subject_label
from hybridctl.sessions.formats.exporters.formats import export
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.storage.session import Session, open_session, session_header

MOST_SESSIONS = 10_000
MOST_LEVELS = 4  # of folders below one that was given


@dataclass
class StudyExport:
    """What came of it. A session that fails does not keep the others out."""

    written: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Source:
    path: Path
    subject: str
    label: str  # what follows sub-
    start_utc: str
    recording_id: str
    cleaned: bool
    numbered: bool  # it has a run number of its own


def export_study(
    given: Sequence[Path], root: Path, job_for: Callable[[Session], Job]
) -> StudyExport:
    """What the dataset has already is passed over, so a growing folder can be given again."""
    check_root(root)
    done = StudyExport()
    sources = _survey(_find(given, done), job_for, done)
    _check_subjects(sources)
    sources = _without_cleaned_copies(sources, given, done)
    known = 0
    # Those with a number of their own go first, so that no other run takes it.
    for source in sorted(sources, key=lambda each: (not each.numbered, each.start_utc, each.path)):
        try:
            with open_session(source.path) as session:
                job = job_for(session)
                done.written += export(job, "bids", root)
            done.notes += [note for note in job.notes if note not in done.notes]
        except AlreadyExported:
            known += 1
        except HybridctlError as error:
            done.failures.append(f"{source.path}: {error}")
    if known:
        done.notes.append(
            f"The dataset had {known} of the {len(sources)} sessions already. "
            "Add --overwrite to write those again."
        )
    return done


def _find(given: Sequence[Path], done: StudyExport) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in given:
        inside = list(_sessions_in(path, done)) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"There are no sessions (.h5 files) in {path}. Check the name.")
        found |= {each.resolve(): each for each in inside}
    if len(found) > MOST_SESSIONS:
        raise InputError(f"One export takes {MOST_SESSIONS} sessions at most. Give fewer folders.")
    return list(found.values())


def _sessions_in(top: Path, done: StudyExport) -> Iterator[Path]:
    for folder, below, names in os.walk(top):
        below[:] = sorted(name for name in below if not name.startswith("."))
        if below and len(Path(folder).relative_to(top).parts) >= MOST_LEVELS:
            done.notes.append(f"The folders in {folder} are too deep, and were not searched.")
            below.clear()
        for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() == ".h5":
                yield path
            elif path.suffix == JOURNAL_SUFFIX:
                done.notes.append(
                    f"{path} is unfinished, and was left out. `hybridctl recover` finishes it."
                )


def _survey(
    paths: Sequence[Path], job_for: Callable[[Session], Job], done: StudyExport
) -> list[_Source]:
    sources = []
    for path in paths:
        try:
            with open_session(path) as session:
                job, header = job_for(session), session_header(session)
                source = _Source(
                    path, header.subject.strip(), subject_label(job), header.start_utc,
                    header.recording_id, "cleaning" in session.metadata, job.study.run is not None,
                )  # fmt: skip
            sources.append(source)
        except InputError as error:
            done.failures.append(str(error))
    return sources


def _check_subjects(sources: Sequence[_Source]) -> None:
    """Two people must never become one participant."""
    first: dict[str, _Source] = {}
    for source in (source for source in sources if source.subject):
        other = first.setdefault(source.label.lower(), source)
        if other.subject != source.subject:
            raise InputError(
                f"The subjects '{other.subject}' ({other.path}) and '{source.subject}' "
                f"({source.path}) would both become sub-{other.label}. Export each one's sessions "
                "by themselves, with --subject to say who they are."
            )


def _without_cleaned_copies(
    sources: Sequence[_Source], given: Sequence[Path], done: StudyExport
) -> list[_Source]:
    """A cleaned copy beside its original would count the same trials twice."""
    originals = {s.recording_id or s.start_utc for s in sources if not s.cleaned} - {""}
    kept = []
    for source in sources:
        is_copy = source.cleaned and (source.recording_id or source.start_utc) in originals
        if is_copy and source.path not in given:
            done.notes.append(f"{source.path} is a cleaned copy of another, and was left out.")
        else:
            kept.append(source)
    return kept
