"""The form for the next recording: what it asks, and what it makes of the answers."""

from dataclasses import dataclass, field
from pathlib import Path

from hybridctl.console.viewer.starting import TabOptions
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.typed_values import parse_decimal, parse_duration
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.subjects import SubjectDetails

FIELDS = ("Subject", "Protocol", "Length", "Folder", "Visit", "Age", "Hand", "Note")
HINTS = {
    "Subject": "A code for the participant, such as P01.",
    "Length": "As 90 (seconds), 5m or 5:00. Empty for no limit.",
    "Folder": "Where sessions are saved.",
    "Visit": "A number or a word. Its runs are then numbered in turn. Empty for dated names.",
    "Age": "In years. It sets the path length for haemoglobin.",
    "Hand": "The subject's handedness: right, left or ambidextrous.",
    "Note": "A note on the subject, which goes with each of their sessions.",
}


@dataclass
class RunForm:
    """The study's modules are slow to load, so only a named subject loads them."""

    options: TabOptions  # has the subject, visit and folder, which other tabs share
    protocol: str | None = None
    duration_s: float | None = None
    next_name: str = ""  # of a visit's next run
    _typed: dict[str, SubjectDetails] = field(default_factory=dict)  # by subject
    _details: SubjectDetails = field(default_factory=SubjectDetails)  # with what the folder knows

    @property
    def folder(self) -> Path:
        return Path(self.options.folder or Path.cwd())

    def values(self) -> dict[str, tuple[str, str]]:
        """Each field's text, and what to show while that is empty."""
        details, options = self._details, self.options
        unlimited = "until the protocol ends" if self.protocol else "until you stop it"
        return {
            "Subject": (options.subject, "not set"),
            "Protocol": (self.protocol or "", "none: a free recording"),
            "Length": (f"{self.duration_s:g} s" if self.duration_s else "", unlimited),
            "Folder": ("" if self.folder == Path.cwd() else str(self.folder), "the current folder"),
            "Visit": (options.visit, "none: files are named by date"),
            "Age": ("" if details.age is None else f"{details.age:g}", "not set"),
            "Hand": (details.handedness or "", "not set"),
            "Note": (details.note or "", "none"),
        }

    def accept(self, name: str, text: str) -> None:
        """Take a typed answer, for any field but the protocol and the folder."""
        if name == "Subject":
            self.options.subject = text
        elif name == "Length":
            length = parse_duration(text) if text else None
            if length is not None and length <= 0:
                raise InputError(f"'{text}' is not a length above 0. Write it as 90 or 5m.")
            self.duration_s = length
        elif not self.options.subject and text:
            raise InputError("Set the subject first.")
        elif name == "Visit":
            from hybridctl.sessions.experiment.study import parse_visit

            self.options.visit = parse_visit(text)
        else:
            self._accept_detail(name, text)

    def _accept_detail(self, name: str, text: str) -> None:
        from hybridctl.sessions.experiment.subjects import subject_details

        typed = self._typed.get(self.options.subject, SubjectDetails())
        age = (parse_decimal(text) if text else None) if name == "Age" else typed.age
        hand = text if name == "Hand" else typed.handedness
        checked = subject_details(age, hand, text if name == "Note" else typed.note)
        self._typed[self.options.subject] = checked or SubjectDetails()

    def look_ahead(self) -> None:
        """Read the subject's details and next run from the folder. Raises `InputError`."""
        subject, visit = self.options.subject, self.options.visit
        self.next_name, self._details = "", self._typed.get(subject, SubjectDetails())
        if subject:
            from hybridctl.sessions.experiment.study import next_run
            from hybridctl.sessions.experiment.subjects import with_known

            if visit:
                self.next_name = next_run(self.folder, subject, visit, self.protocol)[0].name
            self._details = with_known(self.folder, subject, self._details)

    def request(self) -> RecordingRequest:
        subject, visit = self.options.subject, self.options.visit
        request = RecordingRequest(f"{self.folder}/", subject, self.protocol, self.duration_s)
        if subject and visit:
            request.visit = visit
        request.details = self._typed.get(subject)
        return request
