"""Runs every section on one session, and draws the verdict from them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.report.analyses import Analysis, explain_choice
from hybridctl.sessions.analysis.report.design import Contrast
from hybridctl.sessions.analysis.report.parts import CannotShow, Concern, Effect, Section, span
from hybridctl.sessions.analysis.report.responses import Measurements
from hybridctl.sessions.analysis.report.sections import (
    alpha,
    auditory,
    behaviour,
    centres,
    cleaning,
    decisions,
    decoding,
    evoked,
    games,
    glm,
    haemoglobin,
    muscle,
    overview,
    quality,
    rhythms,
    sources,
    spectra,
    timing,
)
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.analysis.report.study import recording_marks, subject_from_name

Usability = Literal["usable", "usable with care", "not usable"]

_DO_NOT_RELY = "The recording is not usable, so do not rely on the findings that follow."

SECTIONS: dict[str, Callable[[SessionAnalysis], Section | None]] = {
    "Recording and loss": overview.make,
    "Signal quality": quality.make,
    "Cleaning": cleaning.make,
    "Evoked responses": evoked.make,
    "Rhythms during the task": rhythms.make,
    "Haemodynamic response": haemoglobin.make,
    "General linear model": glm.make,
    "Centres of gravity": centres.make,
    "Muscle and motion check": muscle.make,
    "Eyes open and closed": alpha.make,
    "Auditory response": auditory.make,
    "Performance": behaviour.make,
    "Decoding": decoding.make,
    "Live decisions": decisions.make,
    "Games": games.make,
    "Clocks and cues": timing.make,
    "Spectra": spectra.make,
    "Sources of the light": sources.make,
}


@dataclass(frozen=True)
class SessionFindings:
    """All that the page shows of a session. It holds no samples."""

    name: str
    path: Path
    subject: str  # as stored, or else as the file's name suggests
    marks: set[str]  # shared with any copy of the recording
    simulated: bool
    facts: dict[str, str]
    chosen: tuple[Analysis, ...]
    choice: str  # in words
    contrasts: list[Contrast]
    colours: dict[str, str]
    measured: Measurements
    sections: dict[str, Section]

    @property
    def concerns(self) -> list[Concern]:
        found = [concern for section in self.sections.values() for concern in section.concerns]
        return sorted(found, key=lambda concern: not concern.fatal)

    @property
    def verdict(self) -> Usability:
        if any(concern.fatal for concern in self.concerns):
            return "not usable"
        return "usable with care" if self.concerns else "usable"

    @property
    def assurances(self) -> list[str]:
        return [text for section in self.sections.values() for text in section.assurances]

    @property
    def headlines(self) -> list[str]:
        found = [text for section in self.sections.values() for text in section.headlines]
        return [_DO_NOT_RELY, *found] if found and self.verdict == "not usable" else found

    @property
    def effects(self) -> list[Effect]:
        return [effect for section in self.sections.values() for effect in section.effects]


def analyse(analysis: SessionAnalysis, name: str) -> SessionFindings:
    sections = {}
    for title, make in SECTIONS.items():
        try:
            section = make(analysis)
        except CannotShow as reason:
            section = Section([f"This cannot be shown. {reason}"])
        except InputError:
            raise
        except Exception as error:  # one odd log must not cost the rest of the page
            text = f"“{title}” failed on this session ({type(error).__name__}: {error})."
            section = Section([text], concerns=[Concern(text)])
        if section is not None:
            sections[title] = section
    session, design, by_user = analysis.session, analysis.cued, bool(analysis.request.analyses)
    return SessionFindings(
        name=name,
        path=session.path,
        subject=session.subject.strip() or subject_from_name(session.path),
        marks=recording_marks(session),
        simulated=session.simulated,
        facts=_facts(analysis),
        chosen=analysis.chosen,
        choice=explain_choice(design, analysis.chosen, by_user) if design else "",
        contrasts=design.contrasts if design else [],
        colours=analysis.colours,
        measured=analysis.measured,
        sections=sections,
    )


def _facts(analysis: SessionAnalysis) -> dict[str, str]:
    session = analysis.session

    def detail(topic: str, key: str) -> str:
        part = session.metadata.get(topic)
        return str(part.get(key) or "") if isinstance(part, dict) else ""

    def to_the_second(moment: str) -> str:
        return moment[:19].replace("T", " ")

    local_start = "" if session.start_utc else detail("imported", "local_start")
    facts = {
        "Subject": session.subject,
        "Started (UTC)": to_the_second(session.start_utc),
        "Started (local time)": to_the_second(local_start),
        "Length": span(session.duration),
        "Protocol": detail("protocol", "name"),
        "Montage": detail("montage", "name"),
        "Cleaned": "yes" if "cleaning" in session.metadata else "",
    }
    return {key: value for key, value in facts.items() if value}
