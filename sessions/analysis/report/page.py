"""Analyses sessions and writes their page."""

from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from hybridctl.processing.errors import InputError
from hybridctl.processing.version import __version__
from hybridctl.sessions.analysis.report.analyses import read_request
from hybridctl.sessions.analysis.report.comparison import compare, rear_spectra
from hybridctl.sessions.analysis.report.findings import SessionFindings, analyse
from hybridctl.sessions.analysis.report.group import Group, form_group
from hybridctl.sessions.analysis.report.group_sections import group_sections
from hybridctl.sessions.analysis.report.parts import Picture, Section, Table
from hybridctl.sessions.analysis.report.plots import house_style
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.analysis.report.study import session_files, short_names
from hybridctl.sessions.analysis.trials import (
    TrialSelection,
    check_selection,
    label_listing,
    labels_of,
)
from hybridctl.sessions.common.outputs import check_output, journal_path, new_file
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.storage.session import open_session

MOST_SESSIONS_DRAWN = 40  # of more, only the group has pictures


@dataclass
class Report:
    analyses: list[SessionFindings] = field(default_factory=list)
    skipped: dict[Path, str] = field(default_factory=dict)  # why each could not be read
    # These are for several sessions.
    comparison: Section | None = None
    group: Group | None = None
    group_sections: dict[str, Section] = field(default_factory=dict)

    @property
    def group_headlines(self) -> list[str]:
        return [text for section in self.group_sections.values() for text in section.headlines]


def write_report(
    paths: Sequence[Path],
    output: Path | None,
    active: Sequence[str] = (),
    rest: Sequence[str] = (),
    overwrite: bool = False,
    progress: Callable[[str], None] = lambda _: None,
    trial_s: float | None = None,
    retime_to: str | None = None,
    analyses: Sequence[str] = (),
) -> Report:
    """`paths` are sessions or folders. `active` and `rest` name trial labels; by default the
    protocol or the labels decide. With no `output`, nothing is drawn or written."""
    request, report = read_request(analyses), Report()
    selection = TrialSelection(tuple(active), tuple(rest), trial_s, retime_to)
    if output is not None:
        check_output(output, overwrite)
    paths = _readable(session_files(paths), selection, report.skipped, progress)
    settings, spectra = load_settings(), {}
    with house_style(drawn=output is not None and len(paths) <= MOST_SESSIONS_DRAWN):
        for path, name in zip(paths, short_names(paths), strict=True):
            progress(f"Analysing {name}")
            try:
                with open_session(path) as session:
                    analysis = SessionAnalysis(session, settings, selection, request)
                    findings = analyse(analysis, name)
                    if len(paths) > 1 and (found := rear_spectra(analysis)):
                        spectra[name] = found
                report.analyses.append(findings)
            except Exception as error:  # one bad file must not cost the study
                if len(paths) == 1:
                    raise
                report.skipped[path] = str(error) or type(error).__name__
        if not report.analyses:
            raise _none_readable(report.skipped)
        if len(report.analyses) > 1:
            report.comparison = compare(report.analyses, spectra)
    if len(report.analyses) + len(report.skipped) > 1:
        report.group = form_group(report.analyses)
        with house_style(drawn=output is not None):
            report.group_sections = group_sections(report.group)
    if output is not None:
        with new_file(output, overwrite) as partial:
            partial.write_text(_render(report), "utf-8", errors="replace")
    return report


def _readable(
    paths: Sequence[Path],
    selection: TrialSelection,
    skipped: dict[Path, str],
    progress: Callable[[str], None],
) -> list[Path]:
    """Opens every session, so that a wrong name or label is refused before any work."""
    labels: Counter[str] = Counter()
    has_trials = False
    for path in paths:
        try:
            with open_session(path) as session:
                labels += labels_of([session])
                has_trials |= bool(session.trials)
        except InputError as error:
            if len(paths) == 1 or not (path.exists() or journal_path(path).exists()):
                raise
            skipped[path] = str(error)
    if len(skipped) == len(paths):
        raise _none_readable(skipped)
    check_selection(labels, selection)
    if labels and not (has_trials or selection.active):
        progress(
            "There are no trials. To analyse markers or triggers as trials, name them with "
            f"--active and --rest. {label_listing(labels)}"
        )
    return [path for path in paths if path not in skipped]


def _none_readable(skipped: dict[Path, str]) -> InputError:
    first = next(iter(skipped.values()))
    return InputError(f"None of the {len(skipped)} files can be read. {first}")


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
