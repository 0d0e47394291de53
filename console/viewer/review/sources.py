"""What is reviewed. All reading and editing happens on one thread, so the screen never waits."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from hybridctl.console.viewer.marking import announce
from hybridctl.console.widgets.connection import RecorderConnection
from hybridctl.devices.base.events import Event
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError
from hybridctl.processing.haemoglobin import Dpf
from hybridctl.sessions.analysis.excerpts import Excerpt, Trace, Window, read_excerpt, traces_of
from hybridctl.sessions.analysis.quality.bad_channels import judging, with_marks
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.experiment.study import path_length_factor, study_entry
from hybridctl.sessions.ipc.marks import ChannelMark, Edit
from hybridctl.sessions.ipc.review import Recall, Revise, Revised, SoFar, Undo
from hybridctl.sessions.storage import editing
from hybridctl.sessions.storage.live_session import LiveSession
from hybridctl.sessions.storage.marks import edit_log
from hybridctl.sessions.storage.session import Session, open_session, stream_data

Result = TypeVar("Result")

_TURN_S = 0.02  # after this long, other work has its turn on the thread
_QUIET_S = 0.3  # judging waits until the screen has been drawn


@dataclass(frozen=True, eq=False)
class Outline:
    """All of a session but its samples."""

    start: float  # later than 0 if a recorder has not kept the beginning
    end: float
    traces: list[Trace]
    events: list[Event]
    marks: dict[str, ChannelMark]
    dpf: Dpf


class Source:
    """`changed` is called on the app's thread whenever an attribute has."""

    title = ""

    def __init__(self, recorder: RecorderConnection) -> None:
        self.outline: Outline | None = None
        self.excerpt: Excerpt | None = None
        self.judged: dict[str, str] | None = None  # None until it is known
        self.problem = ""  # why the outline or the window cannot be shown
        self.unsaved = 0  # edits
        self.changed: Callable[[], object] = lambda: None
        self.is_asking: Callable[[], bool] = lambda: False  # the screen has a dialog open
        self._recorder = recorder
        self._thread = ThreadPoolExecutor(1, "review")
        self._tasks: set[asyncio.Task[None]] = set()
        self._session: Session | None = None  # for the thread alone
        self._openings = 0
        self._window: Window | None = None
        self._reading = self._closed = False
        self._busy_at = -math.inf

    @property
    def bad(self) -> dict[str, str]:
        return with_marks(self.judged or {}, self.outline.marks if self.outline else {})

    def refresh(self) -> None:
        """Get the outline anew."""
        raise NotImplementedError

    def revise(self, edits: Sequence[Edit] | None) -> None:
        """None undoes the latest revision."""
        raise NotImplementedError

    def want(self, window: Window) -> None:
        if window != self._window and not self._closed:
            self._window = window
            if not self._reading:
                self._reading = True
                self._start(self._read())

    def close(self) -> None:
        """Edits that wait are still saved."""
        if self._closed:
            return
        self._closed = True
        for task in self._tasks:
            task.cancel()
        self._thread.submit(self._close_session)
        self._thread.shutdown(wait=False)

    def _start(self, work: Coroutine[object, object, None]) -> None:
        async def guarded() -> None:
            try:
                await work
            except HybridctlError as error:
                self.problem, self.excerpt = str(error), None
            except Exception as error:  # the console may be watching over a recording
                self.problem, self.excerpt = f"That failed. Please report this: {error!r}", None
            self.changed()

        self._tasks.add(task := asyncio.create_task(guarded()))
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: work.close())

    def _on_thread(self, work: Callable[[], Result]) -> asyncio.Future[Result]:
        """Shielded, so that leaving the screen does not cancel an edit."""
        return asyncio.shield(asyncio.wrap_future(self._thread.submit(work)))

    def _close_session(self) -> None:
        self._openings += 1
        if self._session is not None:
            self._session.close()
        self._session = None

    async def _read(self) -> None:
        try:
            done = None
            while (window := self._window) != done and window and (outline := self.outline):
                async for excerpt in self._steps(lambda s: read_excerpt(s, window, outline.dpf)):
                    self.excerpt, self.problem = excerpt, ""
                    self.changed()
                    if self._window != window:
                        break
                else:
                    done = window
        finally:
            self._reading, self._busy_at = False, monotonic()

    async def _judge(self) -> None:
        try:
            async for self.judged in self._steps(judging, urgent=False):  # noqa: B020
                pass
        except HybridctlError as error:
            self.judged = {}
            self._recorder.notify(f"The channels could not be judged. {error}", "warning")

    async def _steps(
        self, begin: Callable[[Session], Iterator[Result | None]], urgent: bool = True
    ) -> AsyncIterator[Result]:
        """The results of long work, which starts again if an edit has closed its file."""
        steps: Iterator[Result | None] = iter(())
        opening = -1

        def turn() -> list[Result] | None:
            nonlocal steps, opening
            if opening != self._openings and self._session is not None:
                steps, opening = begin(self._session), self._openings
            deadline = monotonic() + _TURN_S
            for result in steps if self._session is not None else ():
                if result is not None or monotonic() > deadline:
                    return [] if result is None else [result]
            return None

        while (results := await self._on_thread(turn)) is not None:
            for result in results:
                yield result
            if not urgent:
                await self._quiet()

    async def _quiet(self) -> None:
        while self._reading or self.is_asking() or monotonic() < self._busy_at + _QUIET_S:
            self._busy_at = monotonic() if self.is_asking() else self._busy_at
            await asyncio.sleep(_QUIET_S / 3)


class StoredSource(Source):
    def __init__(self, recorder: RecorderConnection, path: Path) -> None:
        super().__init__(recorder)
        self.title, self._path = path.name, path

    def refresh(self) -> None:
        self._start(self._load())

    def revise(self, edits: Sequence[Edit] | None) -> None:
        def save() -> tuple[Revised | HybridctlError, Outline]:
            self._close_session()  # Windows cannot replace a file that is open
            try:
                revision = editing.revise(
                    self._path,
                    lambda _, log: log.undoing() if edits is None else log.revision(edits),
                )
            except HybridctlError as error:
                return error, self._open()
            return Revised(revision, stored=True), self._open()

        async def saved(saving: asyncio.Future[tuple[Revised | HybridctlError, Outline]]) -> None:
            try:
                outcome, self.outline = await saving
            finally:
                self.unsaved -= 1
            if isinstance(outcome, Revised):
                announce(self._recorder, outcome)
            else:
                self._recorder.notify(str(outcome), "warning")

        self.unsaved += 1
        self._start(saved(self._on_thread(save)))

    async def _load(self) -> None:
        self.outline = await self._on_thread(self._open)
        self.changed()
        await self._judge()

    def _open(self) -> Outline:
        self._close_session()
        self._session = open_session(self._path)
        return _outline(self._session)


class LiveSource(Source):
    def __init__(self, recorder: RecorderConnection) -> None:
        super().__init__(recorder)
        self._zero = 0.0

    def refresh(self) -> None:
        self._recorder.send(Recall(), self._hear)

    def revise(self, edits: Sequence[Edit] | None) -> None:
        def done(revised: Revised) -> None:
            announce(self._recorder, revised)
            self.refresh()

        self._recorder.send(Undo() if edits is None else Revise(tuple(edits), self._zero), done)

    def _hear(self, so_far: SoFar) -> None:
        if not self._closed:
            self._start(self._load(so_far))

    async def _load(self, so_far: SoFar) -> None:
        def describe() -> Outline:
            self._session = LiveSession(so_far)
            return _outline(self._session)

        if so_far.failure is not None:
            raise HybridctlError(
                f"The recorder could not keep the signals for review: {so_far.failure}. "
                "This does not affect a recording. Check the folder for temporary files."
            )
        self.outline, self._zero = await self._on_thread(describe), so_far.zero
        self._window = None  # it may hold more samples now
        await self._judge()


def _outline(session: Session) -> Outline:
    streams = [stream for stream in session.streams.values() if len(stream)]
    start = min((float(stream_data(stream).time[0]) for stream in streams), default=0.0)
    usual = load_settings().haemoglobin.path_length_factor
    return Outline(
        max(0.0, start) if isinstance(session, LiveSession) else 0.0,
        session.duration,
        traces_of(session),
        [event for event in session.events if math.isfinite(event.end) and event.kind != "cue"],
        edit_log(session).channels,
        path_length_factor(study_entry(session.metadata).subject.age, usual),
    )
