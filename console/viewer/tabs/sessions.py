"""Sessions: browse a folder, and open, replay, report on or recover what it holds."""

import asyncio
import math
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType

from hybridctl.console.text.formatting import file_size
from hybridctl.console.text.loss import lost_samples
from hybridctl.console.text.summary import facts, stream_cells
from hybridctl.console.viewer import device_choice
from hybridctl.console.viewer.files import absolute
from hybridctl.console.viewer.jobs import WriteReport, run_job
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.dialogs import Help, TextPrompt
from hybridctl.console.widgets.selection import Selection
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX, free_name
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.ipc.messages import Message, Saved
from hybridctl.sessions.storage.recovery import recover_journal
from hybridctl.sessions.storage.summary import SessionSummary, summarise

_UNFINISHED = (
    "This is being recorded, or was interrupted. If it was interrupted, press r to turn it into "
    "a session."
)


@dataclass(frozen=True)
class _Entry:
    path: Path
    changed: float
    size: int


class SessionsTab(Tab):
    TITLE = "Sessions"
    HELP = (
        "The sessions in the folder that recordings are saved to, the newest first. A replay "
        "lets go of the connected devices, and plays the session through Setup and Live as if "
        "it were one.\nA report is one page of plots and statistics, saved beside its session."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Session", key_display="↑↓", tooltip="Choose a session"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown", "move(10)"),
        Binding("enter", "replay", "Replay", key_display="Enter", tooltip="Play it on Live"),
        Binding("o", "review", "Open", tooltip="Scroll through it, and mark what is bad"),
        Binding("r", "report", "Report", tooltip="Say whether it worked, and save a page of plots"),
        Binding("r", "recover", "Recover", tooltip="Finish an interrupted recording"),
        Binding("f", "folder", "Folder", tooltip="Change the folder, also for new recordings"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._entries: list[_Entry] = []
        self._summaries: dict[_Entry, SessionSummary | str | None] = {}  # or why there is none
        self._selection = Selection()
        self._working = False

    def opened(self) -> None:
        self.run_worker(self._list())

    def receive(self, message: Message) -> None:
        if isinstance(message, Saved) and self.display:
            self.opened()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "review":
            return bool(self._entries) and not self._chosen.path.name.endswith(JOURNAL_SUFFIX)
        if action not in ("replay", "report", "recover"):
            return True
        if not self._entries or self.recorder.busy or self._working:  # a recording needs the CPU
            return False
        return self._chosen.path.name.endswith(JOURNAL_SUFFIX) == (action == "recover")

    @property
    def _chosen(self) -> _Entry:
        return self._entries[min(self._selection.index, len(self._entries) - 1)]

    def action_move(self, rows: int) -> None:
        self._selection.move(rows)

    def scrolled(self, rows: int) -> None:
        self._selection.move(rows)

    def action_folder(self) -> None:
        def typed(text: str | None) -> None:
            if text is not None:
                self.change_folder(absolute(text))
                self.opened()

        self.app.push_screen(
            TextPrompt("Folder", "Where sessions are kept.", str(self.folder)), typed
        )

    async def action_replay(self) -> None:
        entry = self._chosen
        if isinstance(reason := self._summaries.get(entry), str):
            self.recorder.notify(reason, "warning")
        elif await device_choice.connect(self.recorder, [f"replay:{entry.path}"]):
            self.show_tab("Live")

    def action_review(self) -> None:
        self.app.call_later(self.app.run_action, f"review({str(self._chosen.path)!r})")

    def action_report(self) -> None:
        session = self._chosen.path
        page = free_name(session.with_suffix(".html"))
        self.run_worker(self._work(self._report(session, page)))

    def action_recover(self) -> None:
        self.run_worker(self._work(self._recover(self._chosen.path)))

    def paint(self, canvas: Canvas) -> None:
        if not self._entries:
            canvas.message(
                f"No sessions in {self.folder}", "Press f for another folder, or 4 to record."
            )
            return
        if canvas.width >= 140:
            listing = canvas.area(0, 0, canvas.width * 2 // 5)
            summary = canvas.area(listing.width, 0)
        else:
            listing = canvas.area(
                0, 0, None, min(len(self._entries), max(3, canvas.height - 22)) + 2
            )
            summary = canvas.area(0, listing.height)
        self._selection.select(min(self._selection.index, len(self._entries) - 1))
        place = f"{self._selection.index + 1} of {counted(len(self._entries), 'file')}"
        inside = listing.panel(f"Sessions in {self.folder.name or self.folder}", place)
        for entry, row, selected in self._selection.rows(inside, self._entries):
            row.text(0, 0, "▸" if selected else "", palette.HEADING)
            row.text(2, 0, entry.path.name, palette.SELECTED if selected else "", row.width - 30)
            row.right(row.width - 18, 0, file_size(entry.size))
            changed = datetime.fromtimestamp(entry.changed)
            row.right(row.width, 0, f"{changed:%Y-%m-%d %H:%M}", palette.MUTED)
        self._paint_summary(summary.panel("Summary"), self._entries[self._selection.index])

    def _paint_summary(self, canvas: Canvas, entry: _Entry) -> None:
        if entry not in self._summaries:
            self._summaries[entry] = None
            self.run_worker(self._summarise(entry))
        summary = self._summaries[entry]
        if not isinstance(summary, SessionSummary):
            canvas.paragraph(0, summary or "Reading…", palette.FAIR if summary else palette.MUTED)
            return
        y = 0
        for label, value in facts(summary).items():
            if label != "Session":
                canvas.text(0, y, label, palette.MUTED)
                canvas.text(11, y, value, "bold yellow" if label == "Source" else "")
                y += 1
        if y + len(summary.streams) >= canvas.height:
            lost = lost_samples(summary.streams) or "unknown"
            canvas.spans(0, y, ("Lost       ", palette.MUTED), (lost, ""))
            return
        y += canvas.height > y + len(summary.streams) + 1
        for row, (name, rate, samples, lost, channels) in enumerate(stream_cells(summary)):
            style = "" if row else palette.MUTED
            canvas.text(0, y + row, name, style, 10)
            for end, cell in (16, rate), (28, samples), (40, lost):
                canvas.right(end, y + row, cell, style)
            canvas.text(42, y + row, channels, style)

    async def _report(self, session: Path, page: Path) -> None:
        findings = await run_job(WriteReport(str(session), str(page)))
        self.recorder.notify(f"Saved {page}")
        if self.display and len(self.app.screen_stack) == 1:
            self.app.push_screen(Help("Report", "\n".join([f"Saved {page}", "", *findings]), []))

    async def _recover(self, journal: Path) -> None:
        made = await asyncio.to_thread(recover_journal, journal)
        text = f"Saved {made.path}" if made.path else "Nothing had been recorded in it."
        self.recorder.notify(
            f"{text} {made.warning}".strip(), "warning" if made.warning else "info"
        )

    async def _work(self, job: Awaitable[None]) -> None:
        self._working = True
        self.recorder.notify("Working on it…", seconds=math.inf)
        try:
            await job
        except HybridctlError as error:
            self.recorder.notify(str(error), "warning")
        self._working = False
        await self._list()

    async def _list(self) -> None:
        self._entries = await asyncio.to_thread(_entries, self.folder)
        self.repaint()

    async def _summarise(self, entry: _Entry) -> None:
        self._summaries[entry] = await asyncio.to_thread(_summary, entry.path)
        self.repaint()


def _entries(folder: Path) -> list[_Entry]:
    entries = []
    for path in [*folder.glob("*.h5"), *folder.glob(f"*{JOURNAL_SUFFIX}")]:
        with suppress(OSError):  # a journal goes when its session is finished
            if path.is_file():
                entries.append(_Entry(path, path.stat().st_mtime, path.stat().st_size))
    return sorted(entries, key=lambda entry: -entry.changed)


def _summary(path: Path) -> SessionSummary | str:
    from hybridctl.sessions.storage.session import open_session

    if path.name.endswith(JOURNAL_SUFFIX):
        return _UNFINISHED
    try:
        with open_session(path) as session:
            return summarise(session)
    except (HybridctlError, OSError, KeyError, ValueError) as error:
        return f"This file cannot be read. {error}"
