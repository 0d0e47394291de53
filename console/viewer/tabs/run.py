"""Run: prepare a recording, start it, and steer it."""

import asyncio
from functools import cached_property, partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType

from hybridctl.console.viewer.files import absolute, choose_file, protocol_outline
from hybridctl.console.viewer.memory import remember
from hybridctl.console.viewer.run_form import FIELDS, HINTS, RunForm
from hybridctl.console.viewer.run_panels import Log, paint_cue, paint_progress
from hybridctl.console.viewer.signal_panels import (
    ShownChannels,
    paint_traces,
    trace_columns,
    traces_per_page,
)
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, Span
from hybridctl.console.widgets.connection import Connected
from hybridctl.console.widgets.dialogs import Choice, Option, TextPrompt
from hybridctl.console.widgets.scales import AutoScale
from hybridctl.console.widgets.selection import Selection
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.ipc import commands
from hybridctl.sessions.ipc.cues import ProtocolState, recast
from hybridctl.sessions.ipc.messages import CueBegan, Message, Saved, Snapshot
from hybridctl.sessions.ipc.snapshots import SignalsView, Topics

_TRACE_S = 3
_READY = ("watching", "saving")  # the next recording need not wait for the last one's file


class RunTab(Tab):
    TITLE = "Run"
    HELP = (
        "Fill in the form and start. The recording belongs to another process, so it goes on if "
        "this console or its connection ends; `hybridctl attach` brings you back.\n"
        "The REC light is on only while the file is in fact growing. A trial that you repeat or "
        "call bad stays in the session, with a flag. To show the cues on a second screen, run "
        "`hybridctl attach --participant` there."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "start", "Record", tooltip="Start the recording"),
        Binding("enter", "edit", "Change", key_display="Enter", tooltip="Change the chosen field"),
        Binding("up", "move(-1)", "Field", key_display="↑↓", tooltip="Choose a field"),
        Binding("down", "move(1)"),
        Binding("s", "stop", "Stop", tooltip="End the recording, or abort its protocol, and save"),
        Binding("p", "pause", "Pause", tooltip="Pause or resume the protocol. Recording goes on"),
        Binding("g", "go_on", "Go on", tooltip="End a break that waits for the participant"),
        Binding("k", "skip", "Skip", tooltip="Skip the rest of this trial"),
        Binding("a", "repeat", "Again", tooltip="Flag the latest trial and repeat it"),
        Binding("b", "flag", "Bad", tooltip="Flag the latest trial as bad"),
        Binding("n", "note", "Note", tooltip="Store a note with the session"),
        Binding("space", "tap", "Quick mark", key_display="Space", tooltip="A numbered marker"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._fitted = AutoScale()
        self._outline = ""
        self._selection = Selection()
        self._entries = Log()
        self._joining = False
        self._taps = 0
        self._signals: Topics = {}  # what the last painting had room for

    @cached_property
    def _form(self) -> RunForm:
        return RunForm(self.app_options)

    @property
    def cue(self) -> ProtocolState | None:
        return self.recorder.snapshot.protocol if self.recorder.snapshot else None

    def topics(self) -> Topics:
        return {**self._signals, "protocol": {}}

    def opened(self) -> None:
        self._look_ahead()

    def receive(self, message: Message) -> None:
        self._entries.hear(message, self.recorder.status)
        if isinstance(message, Connected):
            self._joining = True
            self._entries.change_recorder()
            self.recorder.send(commands.History(), self._entries.recall, quietly=True)
        elif isinstance(message, Snapshot) and self._joining:
            self._joining = False
            if recording := message.status.recording:  # the next one is probably like it
                self.app_options.subject, self.app_options.visit = (
                    recording.subject,
                    recording.visit,
                )
                self._form.protocol, self._outline = recording.protocol, ""
                self.app_options.folder = str(Path(recording.path).parent)
        elif isinstance(message, Saved):
            self._look_ahead()
        elif isinstance(message, CueBegan) and (snapshot := self.recorder.snapshot) and self.cue:
            state = recast(message, ProtocolState)  # it should not wait for the next snapshot
            state.step_left_s, state.left_s = message.duration_s, self.cue.left_s
            state.missed_cues, snapshot.protocol = self.cue.missed_cues, state

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("start", "edit", "move"):
            return self.recorder.phase in _READY or (action != "start" and not self.recorder.busy)
        if action == "go_on":
            return bool(self.cue and self.cue.self_paced)
        if action in ("pause", "skip", "repeat", "flag"):
            return self.cue is not None
        return self.recorder.phase == "recording" or (action, self.recorder.phase) == (
            "stop",
            "preparing",
        )

    def action_move(self, rows: int) -> None:
        self._selection.move(rows)

    def action_edit(self, field: str = "") -> None:
        field = field or FIELDS[self._selection.index]
        self._selection.index = FIELDS.index(field)
        if field == "Protocol":
            choose_file(self.app, "protocol", self._form.protocol, "None", self._set_protocol)
            return
        value = {"Folder": str(self.folder), "Length": ""}.get(field, self._form.values()[field][0])
        self.app.push_screen(TextPrompt(field, HINTS[field], value), partial(self._accept, field))

    def action_start(self) -> None:
        self._taps = 0
        self.recorder.send(self._form.request(), lambda _: remember(self.app_options))

    def action_stop(self) -> None:
        def answered(answer: str | None) -> None:
            if answer:
                self.recorder.send(commands.Abort() if self.cue else commands.Stop())

        options = [Option("stop", "Stop and save", key="y"), Option("", "Keep recording", key="n")]
        text = "The protocol is not over, and will be marked as aborted." if self.cue else ""
        self.app.push_screen(Choice("Stop the recording?", options, text), answered)

    def action_pause(self) -> None:
        self.recorder.send(commands.Resume() if self.cue and self.cue.paused else commands.Pause())

    def action_go_on(self) -> None:
        if self.cue:
            self.recorder.send(commands.Press(self.cue.cue, "space"))

    def action_skip(self) -> None:
        self.recorder.send(commands.Skip(), lambda _: self.recorder.notify("Skipped."))

    def action_repeat(self) -> None:
        self.recorder.send(
            commands.Repeat(), lambda name: self.recorder.notify(f"'{name}' will be repeated.")
        )

    def action_flag(self) -> None:
        self.recorder.send(
            commands.FlagBad(), lambda name: self.recorder.notify(f"'{name}' is flagged.")
        )

    def action_note(self) -> None:
        self.app.push_screen(
            TextPrompt("Note", "It is stored as a marker that begins with 'note:'."),
            lambda text: self.recorder.mark(f"note: {text}") if text else None,
        )

    def action_tap(self) -> None:
        self._taps += 1
        self.recorder.mark(f"mark {self._taps}")

    def paint(self, canvas: Canvas) -> None:
        snapshot, large = self.recorder.snapshot, canvas.height >= 28
        if snapshot is None or not snapshot.status.recording:
            top = len(FIELDS) + (9 if large else 7)
            self._paint_form(canvas.area(0, 0, None, top))
        else:
            cue_rows = max(7, canvas.height // 4 + 1) if self.cue else 0
            top = cue_rows + 6
            paint_progress(canvas.area(0, 0, None, 6), self.recorder, snapshot)
            if self.cue:
                paint_cue(canvas.area(0, 6, None, cue_rows), self.cue)
        below = canvas.area(0, top)
        self._entries.paint(below.area(0, 0, below.width - self._paint_signals(below)))

    def _paint_signals(self, canvas: Canvas) -> int:
        """On a large screen, keep the EEG in view at the right. Returns the width taken."""
        channels = self.recorder.channels
        verdicts: dict[str, str] = {c.name: c.verdict for c in channels if c.kind != "nirs"}
        self._signals = {}
        if canvas.width < 110 or canvas.height < 8 or not verdicts:
            return 0
        panel = canvas.area(canvas.width // 2, 0)
        names = list(verdicts)[: traces_per_page(panel.height, len(verdicts))]
        rows = ShownChannels(names, verdicts, len(verdicts))
        paint_traces(panel, self.recorder.signals, rows, None, self._fitted)
        view = SignalsView(["traces", "markers"], rows.names, trace_s=_TRACE_S, passband="plain")
        view.trace_columns, self._signals = trace_columns(panel.width), {"signals": view}
        return panel.width

    def _paint_form(self, canvas: Canvas) -> None:
        inside, values = canvas.panel("New recording").area(0, 1), self._form.values()
        rows = inside.area(0, 0, None, len(FIELDS))
        for field, row, selected in self._selection.rows(rows, FIELDS, 1):
            value, otherwise = values[field]
            row.text(0, 0, "▸" if selected else "", palette.HEADING)
            row.text(2, 0, field, palette.SELECTED if selected else "")
            x = row.text(13, 0, value or otherwise, palette.STRONG if value else palette.MUTED)
            row.text(x + 2, 0, self._outline if field == "Protocol" else "", palette.MUTED)
            row.on_click(partial(self.action_edit, field))
        y = inside.height - 3
        inside.text(2, y, *self._readiness())
        if self.recorder.phase in _READY:
            end = inside.text(2, y + 2, " ● Record (r) ", "bold reverse green")
            inside.area(2, y + 2, end - 2).on_click(self.action_start)
            if name := self._form.next_name:
                inside.text(end + 2, y + 2, f"Next: {name}", palette.STRONG)

    def _readiness(self) -> Span:
        if self.recorder.phase not in _READY:
            waiting = "Connecting…" if self.recorder.phase else "Connect a device first: press 1."
            return waiting, palette.FAIR
        channels = self.recorder.channels
        for verdict in ("bad", "fair", "unknown"):
            if names := [c.name for c in channels if c.verdict == verdict]:
                sign, count = (
                    palette.VERDICT_SIGNS[verdict],
                    counted(len(names), f"{verdict} channel"),
                )
                return f"{sign} {count}: {', '.join(names)}", palette.VERDICT_STYLES[verdict]
        return "✓ Every channel is good." if channels else "", palette.GOOD

    def _accept(self, field: str, text: str | None) -> None:
        if text is None:
            return
        try:
            if field == "Folder":
                self.change_folder(absolute(text))
            else:
                self._form.accept(field, text)
        except InputError as error:
            self.recorder.notify(str(error), "warning")
        self._look_ahead()

    def _look_ahead(self) -> None:
        try:
            self._form.look_ahead()
        except InputError as error:
            self.recorder.notify(str(error), "warning")

    def _set_protocol(self, protocol: str | None) -> None:
        self._form.protocol, self._outline = protocol, ""
        self._look_ahead()
        if protocol is not None:
            self.run_worker(self._read_protocol(protocol), exclusive=True)

    async def _read_protocol(self, protocol: str) -> None:
        try:
            self._outline = await asyncio.to_thread(protocol_outline, protocol)
        except HybridctlError as error:
            self._outline = "cannot be read"
            self.recorder.notify(str(error), "warning")
        self.repaint()
