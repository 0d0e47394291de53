"""Presents each cue at its due time, and tells the recorder when that in fact happened.

It has its own thread, so that nothing else the viewer does can delay a cue.
"""

import math
import queue
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.views import LATE_S, ViewKind

if TYPE_CHECKING:
    from hybridctl.console.participant.sound import Playback

_HEARTBEAT_S = 1.5
_FRAME_S = 1 / 12
_BELL_GAP_S = 0.3  # terminals merge bells that come faster


@dataclass
class Scene:
    """All that a picture is painted from."""

    cue: Json
    answer: str | None = None
    score: int = 0

    def elapsed(self, now: float) -> float:
        """Seconds into the cue."""
        return float(max(0.0, now - self.cue.get("due", now)) * self.cue.get("speed", 1))

    @property
    def moves(self) -> bool:
        return self.cue.get("picture") in ("arm", "countdown")


class Stage(Protocol):
    """A terminal, as the presenter uses it. Called on the presenter's thread."""

    kind: ViewKind

    def prepare(self, scene: Scene, at: float) -> Callable[[], bool]:
        """Do the slow part now. The result draws, and says whether the scene can be seen."""

    def ring(self) -> None: ...

    def ask_for_echo(self, cue: int) -> None:
        """Have the terminal answer once it has received what was drawn, if it can."""


@dataclass
class _Presentation:
    """One cue on its way to the screen and the speaker."""

    scene: Scene
    draw: Callable[[], bool]
    confirmed: bool = False  # the recorder has said that it began
    drawn: float | None = None
    playback: "Playback | None" = None
    bells: list[float] = field(default_factory=list)  # when to ring
    rung: float | None = None
    to_report: bool = True


class Presenter:
    def __init__(self, send: Callable[..., object], stage: Stage, idle: Json) -> None:
        from hybridctl.console.participant.sound import open_speaker  # loads numpy

        self._send, self._stage = send, stage
        self._name = uuid.uuid4().hex
        self._speaker = open_speaker()
        self._inbox: queue.Queue[Json] = queue.Queue()
        self._current = _Presentation(Scene(idle), lambda: False, to_report=False)
        self._upcoming: _Presentation | None = None
        self._idle = idle
        self._next_frame, self._next_heartbeat = 0.0, time.monotonic() + _HEARTBEAT_S
        self._send("view_here", name=self._name, kind=stage.kind, joining=True)
        self._thread = threading.Thread(target=self._run, name="presenter", daemon=True)
        self._thread.start()

    @property
    def cue(self) -> Json:
        return self._current.scene.cue

    def receive(self, message: Json) -> None:
        """Pass on every message from the recorder, from any thread."""
        if message["type"] in ("upcoming", "cue", "snapshot", "protocol_ended", "exit"):
            self._inbox.put(message)

    def press(self, key: str) -> None:
        self._inbox.put({"type": "press", "key": key, "at": time.monotonic(), "cue": self.cue})

    def redraw(self) -> None:
        self._inbox.put({"type": "redraw"})

    def close(self, leaving: bool = True) -> None:
        """Unless it is `leaving` on purpose, later cues count as missed."""
        self._inbox.put({"type": "close"})
        self._thread.join(1.0)  # it may be stuck in a write to a stalled terminal
        if leaving:
            self._send("view_gone", name=self._name)
        if self._speaker is not None:
            self._speaker.close()

    def _run(self) -> None:
        with suppress(OSError):  # the terminal has gone, and the viewer is about to
            while True:
                with suppress(queue.Empty):
                    message = self._inbox.get(timeout=max(0, self._next_task() - time.monotonic()))
                    if message["type"] == "close":
                        return
                    self._handle(message)
                if self._inbox.empty():  # after a freeze, only the newest cue is worth drawing
                    self._do_what_is_due()

    def _next_task(self) -> float:
        current = self._current
        waiting_for_sound = current.to_report and current.confirmed
        return min(
            self._next_heartbeat,
            self._next_frame if self._upcoming is None else self._begins(self._upcoming),
            time.monotonic() + 0.01 if waiting_for_sound else math.inf,
            *current.bells[:1],
        )

    def _begins(self, upcoming: _Presentation) -> float:
        if upcoming.confirmed:
            return 0.0
        # A line of text is drawn by its owner, when the recorder says that the cue has begun.
        return float(upcoming.scene.cue["due"]) if self._stage.kind == "screen" else math.inf

    def _handle(self, message: Json) -> None:
        scene = self._current.scene
        match message["type"]:
            case "upcoming" | "cue":
                self._expect(message)
            case "snapshot" if state := message.get("protocol"):
                if state["cue"] > scene.cue.get("cue", 0) and self._upcoming is None:
                    self._show_unreported(state)  # joined in the middle of a cue
                elif state["cue"] == scene.cue.get("cue") and state["score"] != scene.score:
                    scene.score, self._next_frame = state["score"], 0.0
            case "protocol_ended":
                score = f"\nScore {message['score']}" if message["score"] else ""
                self._show_unreported(self._idle | {"text": f"Thank you{score}"})
            case "exit" if "cue" in scene.cue:  # the recorder has failed: do not leave a task up
                self._show_unreported(self._idle)
            case "press" if message["cue"] is scene.cue and scene.answer is None:
                if message["key"] in scene.cue["keys"]:
                    self._send("press", cue=scene.cue["cue"], key=message["key"], at=message["at"])
                    scene.answer, self._next_frame = message["key"], 0.0
            case "redraw":
                self._next_frame = 0.0
                if (upcoming := self._upcoming) is not None:
                    upcoming.draw = self._stage.prepare(upcoming.scene, time.monotonic())

    def _expect(self, cue: Json) -> None:
        known = {p.scene.cue.get("cue"): p for p in (self._current, self._upcoming) if p}
        if (presentation := known.get(cue["cue"])) is None:
            presentation = self._queue(cue)
            self._arrange_sound(presentation)
        presentation.confirmed = cue["type"] == "cue"

    def _queue(self, cue: Json) -> _Presentation:
        if (waiting := self._upcoming) is not None and waiting.confirmed:
            brief = waiting.scene.cue
            if time.monotonic() < brief.get("due", 0) + min(LATE_S, brief["duration_s"]):
                self._do_what_is_due()  # so brief that the next is announced already
        _silence(self._upcoming)
        scene = Scene(cue, score=cue.get("score", 0))
        self._upcoming = _Presentation(scene, self._stage.prepare(scene, time.monotonic()))
        return self._upcoming

    def _show_unreported(self, cue: Json) -> None:
        presentation = self._queue(cue)
        presentation.confirmed, presentation.to_report = True, False
        _silence(self._current)

    def _arrange_sound(self, presentation: _Presentation) -> None:
        cue, now = presentation.scene.cue, time.monotonic()
        if cue["type"] == "cue":  # unannounced, so the operator has cut the last one short
            _silence(self._current)
        if not cue["tone"] or cue["view"] != self._name or cue["speed"] != 1:
            return
        if now > cue["due"] + max(LATE_S, cue["duration_s"] / 2):  # it would only mislead now
            return
        tone, start = cue["tone"], max(now, cue["due"])
        if self._speaker is not None and self._speaker.working:
            presentation.playback = self._speaker.play(tone["hz"], tone["seconds"], start)
        else:
            presentation.bells = [start + ring * _BELL_GAP_S for ring in range(tone["bells"])]

    def _do_what_is_due(self) -> None:
        now = time.monotonic()
        if self._upcoming is not None and now >= self._begins(self._upcoming):
            self._current, self._upcoming = self._upcoming, None
            if self._current.draw():
                self._current.drawn = time.monotonic()
            self._next_frame = now + _FRAME_S if self._current.scene.moves else math.inf
        elif self._upcoming is None and now >= self._next_frame:
            self._stage.prepare(self._current.scene, now)()
            self._next_frame = now + _FRAME_S if self._current.scene.moves else math.inf
        current = self._current
        if current.bells and time.monotonic() >= current.bells[0]:
            del current.bells[0]
            self._stage.ring()
            current.rung = current.rung or time.monotonic()
        if current.to_report and current.confirmed:
            self._report(current)
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + _HEARTBEAT_S
            self._send("view_here", name=self._name, kind=self._stage.kind)

    def _report(self, shown: _Presentation) -> None:
        started = shown.playback and shown.playback.started
        if shown.drawn is not None:
            if shown.playback and not started and time.monotonic() < shown.drawn + LATE_S:
                return  # the sound device has yet to ask for the tone
            self._send(
                "drawn",
                cue=shown.scene.cue["cue"],
                view=self._name,
                at=shown.drawn,
                sound="device" if started else "bell" if shown.rung else None,
                sound_at=started or shown.rung,
            )
            if shown.scene.cue["view"] == self._name:
                self._stage.ask_for_echo(shown.scene.cue["cue"])
        shown.to_report = False


def _silence(presentation: _Presentation | None) -> None:
    if presentation is not None:
        presentation.bells.clear()
        if presentation.playback is not None:
            presentation.playback.cancelled = True
