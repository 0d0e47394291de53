"""Presents each cue at its due time, and tells the recorder when that in fact happened.

It has its own thread, so that nothing else the viewer does can delay a cue.
"""

import math
import queue
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Protocol

from hybridctl.processing.clock import monotonic, take_by, wake_on_time
from hybridctl.sessions.ipc import messages
from hybridctl.sessions.ipc.commands import Command, Drawn, Press, ViewGone, ViewHere
from hybridctl.sessions.ipc.cues import ProtocolState, ShownCue
from hybridctl.sessions.ipc.views import LATE_S, ViewKind

if TYPE_CHECKING:
    from hybridctl.console.participant.sound import Playback

_HEARTBEAT_S = 1.5
_FRAME_S = 1 / 12
_BELL_GAP_S = 0.3  # terminals merge bells that come faster
_REWARD_HZ, _PENALTY_HZ, _POINTS_NOTE_S = (880.0, 1320.0), (220.0,), 0.12


@dataclass
class Scene:
    """All that a picture is painted from."""

    cue: ShownCue
    answer: str | None = None
    score: int = 0

    def elapsed(self, now: float) -> float:
        """Seconds into the cue."""
        return max(0.0, now - self.cue.due) * self.cue.speed

    @property
    def moves(self) -> bool:
        return self.cue.picture in ("arm", "countdown")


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
    def __init__(
        self, send: Callable[[Command[object]], object], stage: Stage, idle: ShownCue
    ) -> None:
        from hybridctl.console.participant.sound import open_speaker  # loads numpy

        self._send, self._stage = send, stage
        self._name = uuid.uuid4().hex
        self._speaker = open_speaker()
        self._inbox: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._current = _Presentation(Scene(idle), lambda: False, to_report=False)
        self._upcoming: _Presentation | None = None
        self._idle = idle
        self._next_frame, self._next_heartbeat = 0.0, monotonic() + _HEARTBEAT_S
        self._send(ViewHere(self._name, stage.kind, joining=True))
        self._thread = threading.Thread(target=self._run, name="presenter", daemon=True)
        self._thread.start()

    @property
    def cue(self) -> ShownCue:
        return self._current.scene.cue

    def receive(self, message: messages.Message) -> None:
        """Pass on every message from the recorder, from any thread."""
        if isinstance(
            message,
            messages.Upcoming
            | messages.CueBegan
            | messages.Snapshot
            | messages.ProtocolEnded
            | messages.Exit,
        ):
            self._inbox.put(partial(self._handle, message))

    def press(self, key: str) -> None:
        self._inbox.put(partial(self._press, key, monotonic(), self.cue))

    def redraw(self) -> None:
        self._inbox.put(self._redraw)

    def close(self, leaving: bool = True) -> None:
        """Unless it is `leaving` on purpose, later cues count as missed."""
        self._inbox.put(None)
        self._thread.join(1.0)  # it may be stuck in a write to a stalled terminal
        if leaving:
            self._send(ViewGone(self._name))
        if self._speaker is not None:
            self._speaker.close()

    def _run(self) -> None:
        wake_on_time()
        with suppress(OSError):  # the terminal has gone, and the viewer is about to
            while True:
                with suppress(queue.Empty):
                    task = take_by(self._inbox, self._next_task())
                    if task is None:
                        return
                    task()
                if self._inbox.empty():  # after a freeze, only the newest cue is worth drawing
                    self._do_what_is_due()

    def _next_task(self) -> float:
        current = self._current
        waiting_for_sound = current.to_report and current.confirmed
        return min(
            self._next_heartbeat,
            self._next_frame if self._upcoming is None else self._begins(self._upcoming),
            monotonic() + 0.01 if waiting_for_sound else math.inf,
            *current.bells[:1],
        )

    def _begins(self, upcoming: _Presentation) -> float:
        if upcoming.confirmed:
            return 0.0
        # A line of text is drawn by its owner, when the recorder says that the cue has begun.
        return upcoming.scene.cue.due if self._stage.kind == "screen" else math.inf

    def _handle(self, message: messages.Message) -> None:
        scene = self._current.scene
        match message:
            case messages.Upcoming() | messages.CueBegan():
                self._expect(message)
            case messages.Snapshot(protocol=ProtocolState() as state):
                if state.cue > scene.cue.cue and self._upcoming is None:
                    self._show_unreported(state)  # joined in the middle of a cue
                elif state.cue == scene.cue.cue and state.score != scene.score:
                    self._sound_points(scene.cue, state.score > scene.score)
                    scene.score, self._next_frame = state.score, 0.0
            case messages.ProtocolEnded(score=score):
                text = f"Thank you\nScore {score}" if score else "Thank you"
                self._show_unreported(ShownCue("end", text))
            case messages.Exit() if (
                scene.cue.cue
            ):  # the recorder has failed: do not leave a task up
                self._show_unreported(self._idle)

    def _sound_points(self, cue: ShownCue, won: bool) -> None:
        """A bell could not tell a reward from a penalty, so it stays silent."""
        if self._speaker and self._speaker.working and cue.view == self._name and cue.speed == 1:
            self._speaker.play(_REWARD_HZ if won else _PENALTY_HZ, _POINTS_NOTE_S, monotonic())

    def _press(self, key: str, at: float, cue: ShownCue) -> None:
        scene = self._current.scene
        if cue is scene.cue and scene.answer is None and key in cue.keys:
            self._send(Press(cue.cue, key, at))
            scene.answer, self._next_frame = key, 0.0

    def _redraw(self) -> None:
        self._next_frame = 0.0
        if (upcoming := self._upcoming) is not None:
            upcoming.draw = self._stage.prepare(upcoming.scene, monotonic())

    def _expect(self, cue: ShownCue) -> None:
        known = {p.scene.cue.cue: p for p in (self._current, self._upcoming) if p}
        if (presentation := known.get(cue.cue)) is None:
            presentation = self._queue(cue)
            self._arrange_sound(presentation)
        presentation.confirmed = isinstance(cue, messages.CueBegan)

    def _queue(self, cue: ShownCue) -> _Presentation:
        if (waiting := self._upcoming) is not None and waiting.confirmed:
            brief = waiting.scene.cue
            if monotonic() < brief.due + min(LATE_S, brief.duration_s):
                self._do_what_is_due()  # so brief that the next is announced already
        _silence(self._upcoming)
        scene = Scene(cue, score=cue.score)
        self._upcoming = _Presentation(scene, self._stage.prepare(scene, monotonic()))
        return self._upcoming

    def _show_unreported(self, cue: ShownCue) -> None:
        presentation = self._queue(cue)
        presentation.confirmed, presentation.to_report = True, False
        _silence(self._current)

    def _arrange_sound(self, presentation: _Presentation) -> None:
        cue, now = presentation.scene.cue, monotonic()
        if isinstance(
            cue, messages.CueBegan
        ):  # unannounced, so the operator has cut the last one short
            _silence(self._current)
        if not cue.tone or cue.view != self._name or cue.speed != 1:
            return
        if now > cue.due + max(LATE_S, cue.duration_s / 2):  # it would only mislead now
            return
        tone, start = cue.tone, max(now, cue.due)
        if (speaker := self._speaker) is not None and speaker.working:
            if tone.file is None:
                presentation.playback = speaker.play(tone.hz, tone.seconds, start)
            else:
                presentation.playback = speaker.play_file(tone.file, start)
        if presentation.playback is None:
            presentation.bells = [start + ring * _BELL_GAP_S for ring in range(tone.bells)]

    def _do_what_is_due(self) -> None:
        now = monotonic()
        if self._upcoming is not None and now >= self._begins(self._upcoming):
            self._current, self._upcoming = self._upcoming, None
            if self._current.draw():
                self._current.drawn = monotonic()
            self._next_frame = now + _FRAME_S if self._current.scene.moves else math.inf
        elif self._upcoming is None and now >= self._next_frame:
            self._stage.prepare(self._current.scene, now)()
            self._next_frame = now + _FRAME_S if self._current.scene.moves else math.inf
        current = self._current
        if current.bells and monotonic() >= current.bells[0]:
            del current.bells[0]
            self._stage.ring()
            current.rung = current.rung or monotonic()
        if current.to_report and current.confirmed:
            self._report(current)
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + _HEARTBEAT_S
            self._send(ViewHere(self._name, self._stage.kind))

    def _report(self, shown: _Presentation) -> None:
        started = shown.playback.started if shown.playback else None
        if shown.drawn is not None:
            if shown.playback and not started and monotonic() < shown.drawn + LATE_S:
                return  # the sound device has yet to ask for the tone
            sound = "device" if started else "bell" if shown.rung else None
            cue = shown.scene.cue
            self._send(Drawn(cue.cue, self._name, shown.drawn, sound, started or shown.rung))
            if cue.view == self._name:
                self._stage.ask_for_echo(cue.cue)
        shown.to_report = False


def _silence(presentation: _Presentation | None) -> None:
    if presentation is not None:
        presentation.bells.clear()
        if presentation.playback is not None:
            presentation.playback.cancelled = True
