"""The viewers that present cues to the participant, and what they report of each cue."""

from dataclasses import dataclass
from typing import Literal

from hybridctl.processing.clock import monotonic

ViewKind = Literal["screen", "text"]  # the participant's view, or a line of a headless recording

LATE_S = 0.25  # a cue drawn later than this counts as missed
_SILENT_S = 5.0


@dataclass
class View:
    """A viewer that can present cues."""

    name: str
    kind: ViewKind
    heard: float  # monotonic()
    echoes: bool = False  # its terminal has been known to answer after a cue

    @property
    def alive(self) -> bool:
        return monotonic() - self.heard < _SILENT_S


class Views:
    """One view presents: it sounds the tones, and its drawing times are stored.

    A view that freezes or dies stays the presenter until another takes its place, since the
    participant is then missing cues.
    """

    def __init__(self) -> None:
        self._by_kind: dict[ViewKind, View] = {}

    @property
    def presenter(self) -> View | None:
        return self._by_kind.get("screen") or self._by_kind.get("text")

    @property
    def attended(self) -> bool:
        """Whether a participant has a working view in which to end a break."""
        return "screen" in self._by_kind and self._by_kind["screen"].alive

    def hear(self, name: str, kind: ViewKind, joining: bool) -> None:
        held = self._by_kind.get(kind)
        if held is not None and held.name == name:
            held.heard = monotonic()
        elif joining or held is None or not held.alive:
            self._by_kind[kind] = View(name, kind, monotonic())

    def leave(self, name: str) -> None:
        views = self._by_kind.values()
        self._by_kind = {view.kind: view for view in views if view.name != name and view.alive}
