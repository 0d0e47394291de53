"""Setup: which electrode or optode to fix next, and how."""

from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType

from hybridctl.console.viewer.head_map import paint_head
from hybridctl.console.viewer.quality_table import QualityTable, details
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, wrapped
from hybridctl.console.widgets.connection import Connected
from hybridctl.console.widgets.dialogs import Choice, Option
from hybridctl.console.widgets.glyphs import kilohms
from hybridctl.sessions.analysis.quality.advice import WORST_FIRST, cap_advice
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.ipc.commands import SetTestCurrent, TuneOptics
from hybridctl.sessions.ipc.messages import Message
from hybridctl.sessions.ipc.snapshots import ChannelQuality, QualitySnapshot, QualityView, Topics

_FEW = 16  # channels of one sort


class SetupTab(Tab):
    TITLE = "Setup"
    HELP = (
        "The head is seen from above, nose up. Each channel is ✓ good, ! fair, ✗ bad or "
        "? unknown, and the worst are listed first. Work on the one under 'Fix next', and watch "
        "its trend: impedance should fall, and coupling should rise towards 1. On a probe, "
        "lines join each source (S) to its detectors (D).\n"
        "Impedance is measured with a test current of nanoamperes. It is on while this tab is "
        "open and nothing is being recorded. A figure in brackets is an earlier measurement."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Channel", key_display="↑↓", tooltip="Look at one channel"),
        Binding("down", "move(1)"),
        Binding("left,right", "other", "Other list", False, "←→", tooltip="Electrodes or optodes"),
        Binding("escape", "worst", "Worst", key_display="Esc", tooltip="Follow the worst channel"),
        Binding("i", "test_current", "Impedance", tooltip="Test current, on or off"),
        Binding("t", "tune", "Tune light", tooltip="Find the best LED current and optical gain"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._chosen: str | None = None
        self._measure_when_idle = False
        self._measuring = False  # this tab switched the test current on
        self._tables = QualityTable(self._choose), QualityTable(self._choose)

    def topics(self) -> Topics:
        return {"quality": QualityView(trend=30)}

    def selected_channel(self) -> str:
        return self._chosen or _worst_first(self.recorder.channels)[0].name

    def opened(self) -> None:
        self._measure_when_idle = True

    def closed(self) -> None:
        self._measure_when_idle = False
        if self._measuring:
            self._set_test_current(False, quietly=True)

    def receive(self, message: Message) -> None:
        if isinstance(message, Connected):
            self._chosen, self._measuring, self._measure_when_idle = None, False, self.display
        elif (
            self._measure_when_idle and self.recorder.phase == "watching" and self.recorder.quality
        ):
            self._measure_when_idle = False
            self._set_test_current(True, quietly=True)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self._chosen is not None if action == "worst" else self.recorder.quality is not None

    def action_move(self, rows: int) -> None:
        if names := [channel.name for group in self._groups() for channel in group]:
            place = names.index(self._chosen) + rows if self._chosen in names else min(0, rows)
            self._chosen = names[place % len(names)]

    def action_other(self) -> None:
        electrodes, pairs = self._groups()
        if electrodes and pairs:
            shown = self._chosen or _worst_first(self.recorder.channels)[0].name
            optical = any(pair.name == shown for pair in pairs)
            self._chosen = (electrodes if optical else pairs)[0].name

    def scrolled(self, rows: int) -> None:
        self.action_move(rows)

    def action_worst(self) -> None:
        self._chosen = None

    def action_test_current(self) -> None:
        on = not (self.recorder.quality and self.recorder.quality.test_current == "on")
        if not (on and self.recorder.busy):
            self._set_test_current(on)
            return
        options = [
            Option("", "Leave it off", key="n"),
            Option("on", "Measure now", "Press i again to end it.", "y"),
        ]
        text = "The test current puts a tone in the EEG. That span is marked in the session."
        self.app.push_screen(
            Choice("Measure during the recording?", options, text),
            lambda answer: self._set_test_current(True) if answer else None,
        )

    def action_tune(self) -> None:
        self.recorder.send(
            TuneOptics(), lambda _: self.recorder.notify("Tuning the light. Keep still.")
        )

    def paint(self, canvas: Canvas) -> None:
        if self.explain_if_unconnected(canvas):
            return
        if not (quality := self.recorder.quality) or not quality.channels:
            canvas.message("No electrodes or optodes to show.")
        elif canvas.width >= 100 and canvas.height >= 26:
            self._paint_large(canvas, quality)
        else:
            self._paint_small(canvas, quality)

    def _paint_large(self, canvas: Canvas, quality: QualitySnapshot) -> None:
        top = 5 if canvas.height < 40 else 7
        self._paint_advice(canvas.area(0, 0, None, top), quality)
        groups = [pair for pair in zip(self._groups(), self._tables, strict=True) if pair[0]]
        width, most = canvas.width // len(groups), max(len(channels) for channels, _ in groups)
        rows = min(most + 1, (canvas.height - top) // (2 if most <= _FEW else 3) - 1)
        for place, (channels, table) in enumerate(groups):
            panel = canvas.area(place * width, top, width).panel(*_heading(channels, quality))
            if len(groups) == 1:
                listed = panel.area(panel.width - max(52, panel.width * 2 // 5), 0)
                head = panel.area(0, 0, panel.width - listed.width - 2)
            else:
                head, listed = (
                    panel.area(0, 0, None, panel.height - rows),
                    panel.area(0, panel.height - rows),
                )
            self._paint_map(head, quality, channels[0].kind == "nirs")
            table.paint(listed, channels, quality, self._chosen)

    def _paint_small(self, canvas: Canvas, quality: QualitySnapshot) -> None:
        """There is room for one map: that of the chosen channel, or else of the worst."""
        channels = _worst_first(quality.channels)
        optical = next((c for c in channels if c.name == self._chosen), channels[0]).kind == "nirs"
        groups = [pair for pair in zip(self._groups(), self._tables, strict=True) if pair[0]]
        other = "←→" if len(groups) > 1 else ""
        if max(len(channels) for channels, _ in groups) > _FEW:  # the map needs all the room
            self._paint_advice(canvas.area(0, 0, None, 5), quality)
            left, right = canvas.area(0, 5, canvas.width - 27), canvas.area(canvas.width - 27, 5)
            groups = [group for group in groups if (group[0][0].kind == "nirs") == optical]
        else:
            left = canvas.area(0, 0, max(38, canvas.width - 60))
            advice = min(6, left.height // 3)
            self._paint_advice(left.area(0, 0, None, advice), quality)
            left, right = left.area(0, advice), canvas.area(left.width, 0)
        left.panel("Optode pairs" if optical else "Electrodes", other)
        self._paint_map(left.area(1, 1, left.width - 2, left.height - 2), quality, optical)
        y = 0
        for place, (channels, table) in enumerate(groups):
            share = max(right.height // 2, right.height - len(groups[-1][0]) - 2)
            height = right.height - y if place == len(groups) - 1 else min(len(channels) + 2, share)
            panel = right.area(0, y, None, height).panel(*_heading(channels, quality))
            table.paint(panel, channels, quality, self._chosen)
            y += height

    def _paint_map(self, canvas: Canvas, quality: QualitySnapshot, optical: bool) -> None:
        channels = [c for c in quality.channels if (c.kind == "nirs") == optical]
        if not optical:
            paint_head(canvas, channels, self._chosen, self._choose)
            return
        if quality.optodes and canvas.height >= 14:
            frame = "" if quality.probe_on_head else "  not placed on a head"
            key = ("● source  ", palette.SOURCE), ("■ detector", palette.DETECTOR)
            canvas.spans(0, canvas.height - 1, *key, (frame, palette.MUTED))
            canvas = canvas.area(0, 0, None, canvas.height - 1)
        blamed = [advice.part for advice in cap_advice(channels) if advice.verdict == "bad"]
        optodes, on_head = quality.optodes, quality.probe_on_head
        paint_head(canvas, channels, self._chosen, self._choose, optodes, on_head, blamed)

    def _paint_advice(self, canvas: Canvas, quality: QualitySnapshot) -> None:
        channels = _worst_first(quality.channels)
        if chosen := next((c for c in channels if c.name == self._chosen), None):
            style = palette.VERDICT_STYLES[chosen.verdict]
            inside = canvas.panel(f"{chosen.name}: {chosen.verdict}", style=style)
            y = inside.paragraph(0, chosen.advice, palette.STRONG) if chosen.advice else 0
            inside.paragraph(y, details(chosen))
        elif faults := [a for a in cap_advice(quality.channels) if a.verdict in ("bad", "fair")]:
            style = palette.VERDICT_STYLES[faults[0].verdict]
            inside, y = canvas.panel("Fix next", f"{len(faults)} to fix", style), 0
            for fault in faults:
                text = inside.area(2, 0)
                if y and y + len(wrapped(fault.text, text.width)) > inside.height:
                    break
                verdict = fault.verdict
                inside.text(0, y, palette.VERDICT_SIGNS[verdict], palette.VERDICT_STYLES[verdict])
                inside.area(0, y).on_click(partial(self._choose, fault.channels[0]))
                y = text.paragraph(y, fault.text, "" if y else palette.STRONG)
        elif not quality.settled or quality.tuning:
            doing = "Tuning the light." if quality.tuning else "Measuring takes about 10 s."
            canvas.panel("Measuring").paragraph(0, f"{doing} Keep still.")
        elif channels[0].verdict == "unknown":
            canvas.panel("Not known").paragraph(0, channels[0].advice)
        else:
            inside = canvas.panel("Ready", style=palette.GOOD)
            y = inside.paragraph(
                0, f"✓ {counted(len(channels), 'channel')}, all good.", "bold green"
            )
            if not self.recorder.busy:
                inside.paragraph(y, "Press 3 to watch the signals, or 4 to record.")

    def _groups(self) -> tuple[list[ChannelQuality], list[ChannelQuality]]:
        channels = _worst_first(self.recorder.channels)
        return (
            [channel for channel in channels if channel.kind != "nirs"],
            [channel for channel in channels if channel.kind == "nirs"],
        )

    def _choose(self, name: str) -> None:
        self._chosen = None if name == self._chosen else name

    def _set_test_current(self, on: bool, quietly: bool = False) -> None:
        self._measuring = on
        self.recorder.send(SetTestCurrent(on), quietly=quietly)


def _worst_first(channels: list[ChannelQuality]) -> list[ChannelQuality]:
    """By verdict alone, so that rows do not swap places as their figures wobble."""
    return sorted(channels, key=lambda channel: WORST_FIRST.index(channel.verdict))


def _heading(channels: list[ChannelQuality], quality: QualitySnapshot) -> tuple[str, str]:
    if channels[0].kind == "nirs":
        return "Optode coupling", f"good from {quality.coupling_limit:g}"
    if quality.test_current == "unavailable":
        return "Electrodes", "impedance not measurable"
    return "Electrode impedance", f"good to {quality.impedance_limits_kohm[0]:g} {kilohms()}"
