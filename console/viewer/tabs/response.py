"""Response: the running average of each label, to see whether the experiment is working."""

import asyncio
from contextlib import suppress
from functools import partial
from typing import ClassVar

from msgspec.structs import replace
from textual.binding import Binding, BindingType

from hybridctl.console.text.formatting import clock_time
from hybridctl.console.viewer.marking import keeps_signals, unless_cancelled
from hybridctl.console.viewer.response import charts
from hybridctl.console.viewer.response.averager import Averager
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.connection import Connected
from hybridctl.console.widgets.dialogs import TextPrompt
from hybridctl.console.widgets.selection import Selection
from hybridctl.sessions.analysis.averages import AverageKind, AverageRequest, Averages, Site
from hybridctl.sessions.ipc.messages import EventAdded, Message, Saved, Snapshot
from hybridctl.sessions.ipc.review import Recall, SoFar

_KINDS: dict[AverageKind, str] = {
    "evoked": "Evoked", "rhythms": "Rhythms", "haemodynamics": "HbO and HbR",
}  # fmt: skip
_LEAST_WAIT_S = 1.5
_PROCESSOR_SHARE = 0.08
_REACH_S = 160.0  # no trial's average reads further beyond its onset
_PATIENCE_S = 5.0


class ResponseTab(Tab):
    TITLE = "Response"
    HELP = (
        "The report's own averages of the trials so far. The bright line is the mean, and the dim "
        "ones bound its 95 % interval. A figure is an evoked response's peak, a rhythm's change "
        "from rest, or haemoglobin's mean change. * marks one that is clear (p < 0.05) even "
        "though every channel was searched. One that is looked at again and again can still get "
        "a * by chance, so trust one that stays.\n"
        "Without a protocol, markers that recur serve as trials. Bad channels and trials are left "
        "out. A large cap or a long run is updated less often."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Channel", key_display="↑↓", tooltip="Choose a channel"),
        Binding("down", "move(1)"),
        Binding("escape", "follow", "Clearest", key_display="Esc", tooltip="Follow the clearest"),
        Binding("right", "kind(1)", "Signal", key_display="←→", tooltip="Another kind of response"),
        Binding("left", "kind(-1)"),
        Binding("l", "labels", "Labels", tooltip="Say which labels are active, and which are rest"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.averages: Averages | None = None
        self._request = AverageRequest("")  # its source is set each time
        self._saved: str | None = None  # the latest recording, until the next starts
        self._pinned: str | None = None  # a site that the operator chose
        self._selection = Selection()
        self._asked_again = asyncio.Event()
        self._painted: object = None

    def opened(self) -> None:
        self._asked_again.set()
        self.run_worker(self._follow(), group="averages", exclusive=True)

    def closed(self) -> None:
        self.workers.cancel_group(self, "averages")

    def receive(self, message: Message) -> None:
        began = isinstance(message, Snapshot) and message.status.phase == "recording"
        if isinstance(message, Connected) or (began and self._saved):
            self.averages = self._saved = self._pinned = None
            self._asked_again.set()
        elif isinstance(message, Saved) and message.path:
            self._saved = message.path
            self._asked_again.set()
        elif isinstance(message, EventAdded) and self.averages and not self.averages.trials:
            self._asked_again.set()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.averages is None:
            return False
        allowed = {"kind": len(self.averages.kinds) > 1, "follow": self._pinned is not None}
        return bool(self.averages.sites) if action == "move" else allowed.get(action, True)

    def action_move(self, rows: int) -> None:
        if self.averages and self.averages.sites:
            self._selection.move(rows)
            self._pinned = self.averages.sites[self._selection.index].name

    def scrolled(self, rows: int) -> None:
        self.action_move(rows)

    def action_follow(self) -> None:
        self._pinned = None

    def action_kind(self, steps: int) -> None:
        if self.averages and (kind := self._request.kind or self.averages.kind):
            kinds = self.averages.kinds
            self._show(kinds[(kinds.index(kind) + steps) % len(kinds) if kind in kinds else 0])

    def action_labels(self) -> None:
        def ask(title: str, now: tuple[str, ...], *known: tuple[str, ...]) -> None:
            hint = "With commas between them. Leave it empty to have them found."
            prompt = TextPrompt(title, hint, ", ".join(now))
            self.app.push_screen(prompt, unless_cancelled(partial(typed, known)))

        def typed(known: tuple[tuple[str, ...], ...], text: str) -> None:
            labels = tuple(label.strip() for label in text.split(",") if label.strip())
            if known:
                self._request.active, self._request.rest = known[0], labels
                self._asked_again.set()
            else:
                ask("Rest labels, or the standards", self._request.rest, labels)

        ask("Active labels", self._request.active)

    def _show(self, kind: AverageKind) -> None:
        self._request.kind, self._pinned = kind, None
        self._asked_again.set()

    async def _follow(self) -> None:
        averager, last = Averager(), None
        try:
            while True:
                self._asked_again.clear()
                wait_s = _LEAST_WAIT_S
                if (source := self._saved or await self._so_far()) is not None:
                    request = replace(self._request, source=source)
                    if last is None or self.averages is None or _differs(request, last):
                        last, self.averages = request, await averager.averages(request)
                        wait_s = max(wait_s, averager.processor_s / _PROCESSOR_SHARE)
                        self.app.call_later(self.app.run_action, "redraw")
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._asked_again.wait(), wait_s)
        finally:
            averager.close()

    async def _so_far(self) -> SoFar | None:
        answers: asyncio.Queue[SoFar] = asyncio.Queue()
        if keeps_signals(self.recorder):
            self.recorder.send(Recall(), answers.put_nowait, quietly=True)
            with suppress(TimeoutError):
                return await asyncio.wait_for(answers.get(), _PATIENCE_S)
        return None

    def repaint(self) -> None:
        """Most snapshots change nothing here."""
        recorder = self.recorder
        state = self.averages, self._pinned, self._request.kind, self._selection.index
        if (now := (*state, recorder.phase, keeps_signals(recorder))) != self._painted:
            self._painted = now
            super().repaint()

    def paint(self, canvas: Canvas) -> None:
        if (averages := self.averages) is None:
            if self._saved or keeps_signals(self.recorder):
                canvas.message("Averaging…")
            elif not self.explain_if_unconnected(canvas):
                canvas.message("This recorder keeps no averages.", "An older version started it.")
            return
        self._paint_heading(canvas.area(1, 0, canvas.width - 2, 1), averages)
        body = canvas.area(0, 1)
        if averages.sites:
            site = self._paint_sites(body.area(0, 0, width := 20), averages)
            if averages.kind == "rhythms":
                charts.paint_changes(body.area(width, 0), site, averages.unit)
            else:
                charts.paint_courses(body.area(width, 0), site, averages)
        elif averages.trials or not averages.kinds:
            body.area(2, 0, body.width - 4).message("No average yet.", averages.obstacle)
        else:
            body.message("No trials yet.", "Run a protocol, or have another program send markers.")

    def _paint_heading(self, row: Canvas, averages: Averages) -> None:
        x, wanted = 0, self._request.kind or averages.kind
        for kind in averages.kinds:
            style = palette.SELECTED if kind == averages.kind else ""
            end = row.text(
                x,
                0,
                f" {_KINDS[kind]} ",
                palette.FAIR if kind == wanted != averages.kind else style,
            )
            row.area(x, 0, end - x).on_click(partial(self._show, kind))
            x = end
        until = "as saved" if averages.saved else f"until {clock_time(averages.until_s)}"
        end = row.right(row.width, 0, until, palette.MUTED)
        counts = ", ".join(f"{label[:20]} ×{n}" for label, n in sorted(averages.trials.items()))
        row.text(x + 2, 0, counts, "", end - x - 4)

    def _paint_sites(self, canvas: Canvas, averages: Averages) -> Site:
        names = [site.name for site in averages.sites]
        self._selection.index = names.index(self._pinned) if self._pinned in names else 0
        inside = canvas.panel("Clearest", averages.unit)
        for site, row, selected in self._selection.rows(inside, averages.sites):
            main = site.averages[0]
            row.text(0, 0, site.name, palette.SELECTED if selected else "", 9)
            text = charts.amount(main.value, averages.unit) + ("*" if main.is_clear else " ")
            row.right(row.width, 0, text, charts.figure_style(main))
            row.on_click(partial(setattr, self, "_pinned", site.name))
        return averages.sites[self._selection.index]


def _differs(request: AverageRequest, last: AverageRequest) -> bool:
    """New samples alone change nothing once the last trial is long past."""
    now, before = request.source, last.source
    if isinstance(now, str) or isinstance(before, str) or replace(last, source=now) != request:
        return request != last
    if replace(before, streams=now.streams, now=now.now) != now:
        return True
    return now.streams != before.streams and before.now < max(
        (event.onset + _REACH_S for event in now.events[-1:]), default=0.0
    )
