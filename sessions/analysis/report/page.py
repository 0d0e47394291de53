"""Analyses sessions and writes their page."""

from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from hybridctl import __version__
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.report.comparison import compare, rear_spectra
from hybridctl.sessions.analysis.report.findings import SessionFindings, analyse
from hybridctl.sessions.analysis.report.parts import Picture, Section, Table
from hybridctl.sessions.analysis.report.plots import house_style
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.analysis.trials import (
    TrialSelection,
    check_selection,
    label_listing,
    labels_of,
)
from hybridctl.sessions.common.outputs import check_output, new_file
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.storage.session import open_session

MOST_SESSIONS = 40


@dataclass(frozen=True)
class Report:
    analyses: list[SessionFindings]
    comparison: Section | None  # of several sessions


def write_report(
    paths: Sequence[Path],
    output: Path,
    active: Sequence[str] = (),
    rest: Sequence[str] = (),
    overwrite: bool = False,
    progress: Callable[[str], None] = lambda _: None,
    trial_s: float | None = None,
    retime_to: str | None = None,
) -> Report:
    """`active` and `rest` name trial labels; by default the protocol or the labels decide."""
    if len(paths) > MOST_SESSIONS:
        raise InputError(f"One report takes {MOST_SESSIONS} sessions at most. Make several.")
    check_output(output, overwrite)
    selection = TrialSelection(tuple(active), tuple(rest), trial_s, retime_to)
    _check_labels(paths, selection, progress)
    settings, analyses, spectra = load_settings(), [], {}
    with house_style():
        for path, name in zip(paths, _names(paths), strict=True):
            progress(f"Analysing {name}")
            with open_session(path) as session:
                analysis = SessionAnalysis(session, settings, selection)
                analyses.append(analyse(analysis, name))
                if len(paths) > 1 and (found := rear_spectra(analysis)):
                    spectra[name] = found
        report = Report(analyses, compare(analyses, spectra) if len(paths) > 1 else None)
    with new_file(output, overwrite) as partial:
        partial.write_text(_render(report), "utf-8", errors="replace")
    return report


def _check_labels(
    paths: Sequence[Path], selection: TrialSelection, progress: Callable[[str], None]
) -> None:
    """This also opens every session, so that a wrong name is refused before any work."""
    labels: Counter[str] = Counter()
    has_trials = False
    for path in paths:
        with open_session(path) as session:
            labels += labels_of([session])
            has_trials |= bool(session.trials)
    check_selection(labels, selection)
    if labels and not (has_trials or selection.active):
        progress(
            "There are no trials. To analyse markers or triggers as trials, name them with "
            f"--active and --rest. {label_listing(labels)}"
        )


def _names(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the sessions apart."""
    for names in ([p.name for p in paths], [f"{p.absolute().parent.name}/{p.name}" for p in paths]):
        if len(set(names)) == len(names):
            return names
    return [f"{number}. {path.name}" for number, path in enumerate(paths, start=1)]


def _render(report: Report) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.filters["base64"] = lambda data: Markup(b64encode(data).decode())
    folder = files("hybridctl.sessions.analysis.report")
    return environment.from_string((folder / "page.html").read_text("utf-8")).render(
        report=report, version=__version__, style=Markup((folder / "page.css").read_text("utf-8"))
    )
