"""Pools each person's runs, and then averages and tests across people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

from hybridctl.sessions.analysis.report.design import Contrast
from hybridctl.sessions.analysis.report.findings import SessionFindings
from hybridctl.sessions.analysis.report.parts import listed
from hybridctl.sessions.analysis.report.responses import (
    Measurements,
    Response,
    Responses,
    across_people,
    differences,
    pooled,
)


@dataclass(frozen=True)
class Group:
    runs: dict[str, list[SessionFindings]]  # by subject
    people: dict[str, Measurements]  # each subject's runs, pooled
    measured: Measurements  # across people if there are several
    contrasts: list[Contrast]
    notes: list[str]

    @property
    def sessions(self) -> list[SessionFindings]:
        return [each for runs in self.runs.values() for each in runs]

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in self.sessions)


def form_group(sessions: Sequence[SessionFindings]) -> Group:
    members, notes = _members(sessions)
    runs: dict[str, list[SessionFindings]] = {}
    spellings: dict[str, str] = {}
    for each in members:
        runs.setdefault(spellings.setdefault(each.subject.casefold(), each.subject), []).append(
            each
        )
    if unnamed := [each for each in members if "Subject" not in each.facts]:
        notes.append(
            f"No subject is stored in {len(unnamed)} of these sessions, so their names decided "
            f"whose they are: {listed(list(dict.fromkeys(each.subject for each in unnamed)))}. "
            "`import --subject` and `record --subject` store one."
        )
    if 0 < sum(each.simulated for each in members) < len(members):
        notes.append("Simulated and real sessions are mixed in these averages.")
    contrasts = list(dict.fromkeys(contrast for each in members for contrast in each.contrasts))
    people = {}
    for subject, own in runs.items():
        people[subject] = person = _combined([each.measured for each in own], pooled)
        # Runs differ in their shares of each label, so the labels are pooled before subtracting.
        person.evoked |= differences(person.evoked, contrasts)
    everyone = list(people.values())
    measured = everyone[0] if len(everyone) == 1 else _combined(everyone, across_people)
    return Group(runs, people, measured, contrasts, notes)


def _members(sessions: Sequence[SessionFindings]) -> tuple[list[SessionFindings], list[str]]:
    """Identical trials must never count twice. Of a session and its copy, a cleaned one is kept."""
    kept: list[SessionFindings] = []
    left_out: dict[str, list[str]] = {}
    for each in sorted(sessions, key=lambda each: "Cleaned" not in each.facts):
        if each.verdict == "not usable":
            left_out.setdefault("they are not usable", []).append(each.name)
        elif each.measured == Measurements():
            left_out.setdefault("they have no response to pool", []).append(each.name)
        elif any(each.marks & other.marks for other in kept):
            left_out.setdefault("they are copies of another session", []).append(each.name)
        else:
            kept.append(each)
    notes = [
        f"Left out of the group, as {why}: {listed(names)}." for why, names in left_out.items()
    ]
    return kept, notes


def _combined(
    parts: Sequence[Measurements], combine: Callable[[Sequence[Response]], Response | None]
) -> Measurements:
    def of(name: str) -> Responses:
        gathered: dict[tuple[str, ...], list[Response]] = {}
        for part in parts:
            for key, response in getattr(part, name).items():
                gathered.setdefault(key, []).append(response)
        return {key: found for key, each in gathered.items() if (found := combine(each))}

    return Measurements(**{field.name: of(field.name) for field in fields(Measurements)})
