"""What a person can change about a recording: marks on channels, and its events. Never samples."""

from typing import Literal

from msgspec import Struct

from hybridctl.devices.base.events import Event

ChannelMark = Literal["bad", "good"]

BAD_FLAG = "bad"  # of a trial that a person marked
MARKED = "marked bad"  # the problem of a channel that a person marked


class ChannelEdit(Struct, frozen=True, tag_field="edit", tag="channel"):
    """A mark overrules the quality verdict. With None, the verdict counts again."""

    channel: str  # an electrode, a source–detector pair or an auxiliary channel
    mark: ChannelMark | None
    was: ChannelMark | None = None


class EventEdit(Struct, frozen=True, tag_field="edit", tag="event"):
    """Adds an event if `before` is None, and removes one if `after` is."""

    before: Event | None
    after: Event | None


Edit = ChannelEdit | EventEdit


class Revision(Struct, frozen=True, omit_defaults=True):
    """Edits that were made together, and are undone together."""

    edits: tuple[Edit, ...]
    utc: str = ""
    undoes: int | None = None  # the place of an earlier revision, from 0
