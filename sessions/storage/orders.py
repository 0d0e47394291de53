"""What passes between the child process that builds a session and its parent, as lines of JSON."""

from msgspec import Struct


class Follow(Struct, tag=True):
    """Work ahead while the journal grows. It is read from the first of `paths` that has it."""

    recording_id: str
    paths: list[str]


class Finish(Struct, tag=True):
    journal: str
    folder: str | None = None  # for the session; by default its home, or else the rescue folder
    own: bool = False  # the parent is the journal's recorder
    away: bool = False  # the disk at home does not answer, and must not be touched


class Finished(Struct):
    path: str | None = None  # None if nothing had been recorded, or with an error
    warning: str = ""
    error: str | None = None
    exit_code: int = 1
    in_use: bool = False
