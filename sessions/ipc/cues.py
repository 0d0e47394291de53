"""A protocol's steps, as viewers are told of them. They never hold the right answer."""

from typing import TypeVar

from msgspec import Struct


class Tone(Struct):
    hz: tuple[float, ...]
    seconds: float  # of each note
    bells: int  # how many rings stand in for it
    file: str | None = None  # a WAV file to play, in place of notes


class ShownCue(Struct):
    label: str
    text: str
    duration_s: float = 0.0
    picture: str | None = "blank"
    keys: tuple[str, ...] = ()
    self_paced: bool = False
    subtraction: bool = False
    rating: int | None = None
    drawing: str | None = None
    tone: Tone | None = None
    n: int | None = None  # of the n-back
    colour: str | None = None
    tiles: tuple[str, ...] | None = None
    cue: int = 0  # its id, which rises; 0 for what a viewer shows while there is no cue
    due: float = 0.0  # monotonic()
    speed: float = 1.0
    trial: int = 0
    trials: int = 0
    paused: bool = False
    score: int = 0
    view: str | None = None  # the one that presents it
    remark: str = ""  # how a guided calibration stands


class ProtocolState(ShownCue):
    """The current cue, and how far the run is."""

    step_left_s: float = 0.0
    left_s: float = 0.0
    missed_cues: int = 0


AnyCue = TypeVar("AnyCue", bound=ShownCue)


def recast(cue: ShownCue, kind: type[AnyCue]) -> AnyCue:
    return kind(**{name: getattr(cue, name) for name in ShownCue.__struct_fields__})
