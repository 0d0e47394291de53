"""What can be said of a subject when a recording is asked for."""

from typing import Literal

from msgspec import Struct

Handedness = Literal["right", "left", "ambidextrous"]


class SubjectDetails(Struct, frozen=True, omit_defaults=True):
    age: float | None = None  # in years
    handedness: Handedness | None = None
    note: str | None = None
