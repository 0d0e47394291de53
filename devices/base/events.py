"""Things that happen during a recording."""

from dataclasses import dataclass
from typing import Literal

EventKind = Literal["trial", "cue", "marker", "trigger", "system"]

# A lost frame or two is bridged by every analysis, and is no reason to throw a trial away.
HARMLESS_GAP_S = 0.1


@dataclass(frozen=True)
class Event:
    """Something that happened, in seconds on the samples' clock.

    `kind` tells a protocol's trials from its other cues, from a person's markers, from a
    device's triggers and from the recorder's own notes. `flags` say what spoiled a trial.
    """

    onset: float
    duration: float
    label: str
    kind: EventKind = "marker"
    flags: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        return self.onset + self.duration


@dataclass(frozen=True)
class TiedEvent(Event):
    """An event that came at `place` in the index of the stream named `leader`."""

    leader: str = ""
    place: float = 0.0


@dataclass(frozen=True)
class Cue:
    """What the participant is asked to do. The simulated person acts on it."""

    onset: float
    duration: float
    action: str
    effort: float = 1.0
