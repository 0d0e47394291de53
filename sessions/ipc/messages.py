"""What a recorder tells its viewers. `monitor` prints some as they are, so their fields are public.

A new field needs a default, so that a recorder that was started before an upgrade is understood.
"""

from typing import Any, Literal

from msgspec import Struct

from hybridctl.devices.base.events import EventKind
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.ipc.activities import Mode
from hybridctl.sessions.ipc.cues import ProtocolState, ShownCue
from hybridctl.sessions.ipc.games import GameResult, GameView
from hybridctl.sessions.ipc.snapshots import CheckReport, QualitySnapshot, SignalsSnapshot, Workload
from hybridctl.sessions.ipc.status import Status

Level = Literal["info", "warning", "alarm"]


class Message(Struct, tag_field="type", tag=str.lower):
    pass


class Snapshot(Message):
    """Sent at the viewer's interval, with the topics that it watches. A slow viewer skips some."""

    status: Status
    protocol: ProtocolState | None = None
    quality: QualitySnapshot | None = None
    signals: SignalsSnapshot | None = None
    check: CheckReport | None = None
    workload: Workload | None = None
    game: GameView | None = None


class Notice(Message):
    level: Level
    text: str


class EventAdded(Message, tag="event"):
    onset: float
    duration: float
    label: str
    kind: EventKind


class Outcome(Message):
    error: str | None = None
    exit_code: int = 1

    @property
    def failure(self) -> HybridctlError | None:
        kind = InputError if self.exit_code == InputError.exit_code else HybridctlError
        return kind(self.error) if self.error else None


class Reply(Outcome):
    id: int | None = None
    result: Any = None


class Saved(Outcome):
    """A session is finished, or could not be."""

    path: str | None = None
    requested: str | None = None  # the recording's `path`: the next may have begun by now


class Exit(Outcome):
    """Always the last."""

    unsaid: bool = False  # the connection just ended, and the viewer made this up


class Upcoming(ShownCue, Message):
    """A step that is due in a moment."""


class CueBegan(ShownCue, Message, tag="cue"):
    pass


class ProtocolEnded(Message, tag="protocol_ended"):
    score: int


class GameOver(GameResult, Message, tag="game_over"):
    pass


class Decision(Message, omit_defaults=True):
    time: float
    mode: Mode
    probability: float | None
    threshold: float | None
    fired: bool
    held: str | None  # why it may not fire, in words
    without: str | None  # why one of two signals was left out
    onset: float | None = None  # these three are a cued trial's
    label: str | None = None
    active: bool | None = None


class NumberedDecision(Message, tag="numbered_decision"):
    """Only for a viewer that subscribed, like `Samples`."""

    number: int  # how many it was sent before
    decision: Decision


class Samples(Message):
    stream: str
    number: int  # how many samples of this stream it was sent before
    time: bytes  # little-endian float64, (samples,) seconds on the recorder's clock
    data: bytes  # the same, (samples, channels) in `unit`
    channels: tuple[str, ...]
    rate: float
    unit: str
    lost: int  # by the device, just before these


class Alarm(Message):
    alarm: Literal["movement", "signal lost"]
    text: str
    time: float | None


class Clear(Alarm):
    """The cause of an alarm is gone."""


class End(Message):
    """The awareness alarm has watched for as long as it should."""

    time: float


AnyMessage = (
    Snapshot | Notice | EventAdded | Reply | Saved | Exit | Upcoming | CueBegan | ProtocolEnded
    | GameOver | Decision | Alarm | Clear | End | NumberedDecision | Samples
)  # fmt: skip
