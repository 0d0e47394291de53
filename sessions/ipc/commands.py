"""What a viewer can ask of a recorder. `Command[T]` is answered with a T, or with an error.

A recorder of version 0.1 refuses a field that it does not know, so a command that has gained one
is sent with `omit_defaults`.
"""

from typing import Generic, TypeVar

from msgspec import Struct

from hybridctl.sessions.ipc.activities import AnyActivity
from hybridctl.sessions.ipc.event_log import LogEntry
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.ipc.snapshots import Layout, Topics
from hybridctl.sessions.ipc.subjects import SubjectDetails
from hybridctl.sessions.ipc.views import ViewKind

Result = TypeVar("Result", covariant=True)

MAX_MARKER_LENGTH = 2000


class Command(Struct, Generic[Result], tag_field="command", tag=str.lower):
    pass


class Watch(Command[None]):
    """Send a `Snapshot` of these topics at this interval."""

    topics: Topics
    interval_s: float = 0.2


class TakeSnapshot(Command[Snapshot], tag="snapshot"):
    topics: Topics


class Describe(Command[Layout]):
    pass


class History(Command[list[LogEntry]]):
    """The latest markers, trials and warnings, the oldest first."""


class RecordingRequest(Command[str], tag="start", omit_defaults=True):
    """Start a recording. The result is the session's future path."""

    output: str | None = None  # a file, or a folder for a dated name; default: the working folder
    subject: str = ""
    protocol: str | None = None
    duration: float | None = None
    seed: int | None = None
    overwrite: bool = False
    visit: str = ""  # given, a file in a folder is named as this visit's next run
    details: SubjectDetails | None = None


class Mark(Command[bool], omit_defaults=True):
    """Mark the moment `ago_s` real seconds back. True if the marker was stored."""

    text: str
    ago_s: float = 0.0
    at: float | None = None  # the moment as a `monotonic()`, in place of `ago_s`
    duration_s: float = 0.0


class Subscribe(Command[None]):
    """Send this viewer a stream's `Samples` from now on, or with none each `NumberedDecision`."""

    stream: str | None


class ClockOrigin(Command[float], tag="clock_origin"):
    """The `monotonic()` at which the recorder's clock read 0."""


class Stop(Command[None]):
    """End the recording."""


class Quit(Command[None]):
    """End the recording, and then the recorder."""


class Enable(Command[None]):
    """Start an activity, in place of any of its kind."""

    options: AnyActivity
    name: str = ""  # a recorder of version 0.1 goes by this

    def __post_init__(self) -> None:
        self.name = self.options.activity


class SetTestCurrent(Command[None], tag="test_current"):
    """Measure impedance until told to stop, or until a recording starts. A recording marks it."""

    on: bool


class TuneOptics(Command[None], tag="tune_optics"):
    """Find the best LED current and gain, then send a notice."""


class SetLiveCleaning(Command[None], tag="live_cleaning"):
    """Regress head motion out of the haemoglobin that is shown. Decoders are not touched."""

    on: bool


class Pause(Command[None]):
    pass


class Resume(Command[None]):
    pass


class Skip(Command[None]):
    pass


class Abort(Command[None]):
    pass


class Repeat(Command[str]):
    """Flag the latest trial, and play it again. The result is its label."""


class FlagBad(Command[str], tag="bad"):
    """Flag the latest trial. The result is its label."""


class ViewHere(Command[None], tag="view_here"):
    """The heartbeat of a view that can present cues."""

    name: str
    kind: ViewKind
    joining: bool = False


class ViewGone(Command[None], tag="view_gone"):
    name: str


class Drawn(Command[None]):
    """Times here and below are `monotonic()` values, which a computer's processes share."""

    cue: int
    view: str
    at: float
    sound: str | None = None
    sound_at: float | None = None


class Echoed(Command[None]):
    """The terminal has answered a question that followed the cue, so the cue reached it."""

    cue: int
    at: float


class Press(Command[bool]):
    """True if the key counted."""

    cue: int
    key: str
    at: float | None = None
