"""Counts of lost samples in words, which never claim more than is known."""

from collections.abc import Iterable
from typing import Protocol

from hybridctl.sessions.common.wording import counted

NO_COUNTER = "no sample counter, so only a loss that shows in the time stamps can be seen"


class Counted(Protocol):
    """A stream, live or stored."""

    kind: str
    lost: int
    lost_is_estimate: bool
    has_counter: bool


def is_unseen(streams: Iterable[Counted]) -> bool:
    """Whether samples may be missing that no count shows. Side channels count only alone."""
    streams = list(streams)
    main = [stream for stream in streams if stream.kind not in ("aux", "accel")]
    return not all(stream.has_counter for stream in main or streams)


def lost_samples(streams: Iterable[Counted]) -> str | None:
    """As "about 12 samples". None if none were seen to be lost, where some could have been."""
    streams = list(streams)
    lost, unseen = sum(stream.lost for stream in streams), is_unseen(streams)
    if unseen and not lost:
        return None
    about = "about " if unseen or any(stream.lost_is_estimate for stream in streams) else ""
    return about + counted(lost, "sample")


def lost_cell(stream: Counted) -> str:
    """For a table: "12", "about 12" or "unknown"."""
    if not stream.has_counter and not stream.lost:
        return "unknown"
    return f"{'about ' if stream.lost_is_estimate or not stream.has_counter else ''}{stream.lost:,}"
