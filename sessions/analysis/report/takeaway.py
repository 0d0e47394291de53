"""A whole report's numbers, as the JSON of `--json` and the tables of `--csv`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec import Struct
from msgspec.structs import asdict, astuple

from hybridctl.sessions.analysis.report.numbers import Numbers, numbers_of
from hybridctl.sessions.analysis.report.page import Report
from hybridctl.sessions.analysis.report.parts import Effect
from hybridctl.sessions.analysis.report.responses import Measurements, Responses


class SessionNumbers(Numbers, kw_only=True):
    path: str
    subject: str
    verdict: str
    simulated: bool
    analyses: list[str]
    concerns: list[str]
    findings: list[str]
    effects: list[Effect]


class SubjectNumbers(Numbers, kw_only=True):
    subject: str
    sessions: list[str]


class GroupNumbers(Numbers, kw_only=True):
    simulated: bool
    findings: list[str]
    subjects: list[SubjectNumbers]


class Skipped(Struct):
    path: str
    error: str


class ReportNumbers(Struct, omit_defaults=True):
    sessions: list[SessionNumbers]
    skipped: list[Skipped]
    group: GroupNumbers | None = None


@dataclass
class CsvTable:
    header: list[str]
    rows: list[tuple[object, ...]] = field(default_factory=list)


def report_numbers(report: Report) -> ReportNumbers:
    sessions = [
        SessionNumbers(
            **asdict(numbers_of(each.measured)),
            path=str(each.path),
            subject=each.subject,
            verdict=each.verdict,
            simulated=each.simulated,
            analyses=list(each.chosen),
            concerns=[concern.text for concern in each.concerns],
            findings=each.headlines,
            effects=each.effects,
        )
        for each in report.analyses
    ]
    numbers = ReportNumbers(sessions, [Skipped(str(path), x) for path, x in report.skipped.items()])
    if group := report.group:
        subjects = [
            SubjectNumbers(
                **asdict(numbers_of(measured)),
                subject=name,
                sessions=[str(each.path) for each in group.runs[name]],
            )
            for name, measured in group.people.items()
        ]
        numbers.group = GroupNumbers(
            **asdict(numbers_of(group.measured)),
            simulated=group.simulated,
            findings=report.group_headlines or group.notes,
            subjects=subjects,
        )
    return numbers


_WHOSE = ["level", "subject", "session", "simulated"]
_COURSE = ["time_s", "mean", "low", "high", "unit"]
TABLE_NAMES = ("sessions", *Numbers.__struct_fields__, "evoked_courses", "haemodynamic_courses")


def report_tables(report: Report) -> dict[str, CsvTable]:
    """By name, those that have rows. The courses are those of the group, or of the one session."""
    tables = {"sessions": CsvTable(["session", "subject", "simulated", "verdict", "concerns"])}
    for each in report.analyses:
        concerns = " ".join(concern.text for concern in each.concerns)
        row = str(each.path), each.subject, each.simulated, each.verdict, concerns
        tables["sessions"].rows.append(row)
    tables["sessions"].rows += [(str(p), "", "", "skipped", x) for p, x in report.skipped.items()]
    levels = list(_levels(report))
    for whose, measured in levels:
        for name, rows in asdict(numbers_of(measured)).items():
            if rows:
                table = tables.setdefault(name, CsvTable([*_WHOSE, *rows[0].__struct_fields__]))
                table.rows += [(*whose, *astuple(row)) for row in rows]
    whose, measured = levels[-1]
    courses = {
        "evoked_courses": (["label", "channel"], measured.evoked),
        "haemodynamic_courses": (["label", "chromophore", "pair"], measured.courses),
    }
    for name, (keys, responses) in courses.items():
        if responses:
            rows = [(*whose, *point) for point in _points(responses)]
            tables[name] = CsvTable([*_WHOSE, *keys, *_COURSE], rows)
    return tables


def _levels(report: Report) -> Iterator[tuple[tuple[object, ...], Measurements]]:
    for each in report.analyses:
        yield ("session", each.subject, str(each.path), each.simulated), each.measured
    if group := report.group:
        for name, measured in group.people.items():
            yield ("subject", name, "", any(each.simulated for each in group.runs[name])), measured
        yield ("group", "", "", group.simulated), group.measured


def _points(responses: Responses) -> Iterator[tuple[object, ...]]:
    for key, each in responses.items():
        assert each.times is not None
        columns = each.times, each.found.mean, each.found.low, each.found.high
        for point in zip(*(column.tolist() for column in columns), strict=True):
            yield *key, *point, each.unit
