"""What a viewer needs to look back on a recorder's signals, and to edit their marks."""

from msgspec import Struct

from hybridctl.devices.base.events import Event
from hybridctl.sessions.ipc.commands import Command
from hybridctl.sessions.ipc.marks import Edit, Revision


class KeptStream(Struct):
    """Samples stay out of messages: the viewer reads them from the recorder's scratch files."""

    info: str  # its `StreamInfo`, as JSON
    stem: str  # a page's path, but for its number
    page_rows: int
    first_row: int  # earlier ones have been dropped
    end_row: int
    gaps: list[tuple[int, int]]  # the row after each long one, and how many samples are missing


class SoFar(Struct):
    """The recording as a session would hold it if it ended now, or else all that was watched."""

    zero: float  # on the recorder's clock. The logs' times count from here; others do not
    now: float
    streams: list[KeptStream]
    events: list[Event]
    metadata: dict[str, object]
    logs: dict[str, list[dict[str, object]]]
    failure: str | None = None  # why no more samples are being kept


class Recall(Command[SoFar]):
    pass


class Revised(Struct):
    revision: Revision
    stored: bool  # in a recording


class Revise(Command[Revised]):
    edits: tuple[Edit, ...]
    zero: float = 0.0  # as in the `SoFar` that the edits' events came from


class Undo(Command[Revised]):
    pass
