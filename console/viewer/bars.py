"""What stands on every tab: the header, alarms, notices and the keys."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from textual.binding import Binding

from hybridctl.console.text.formatting import clock_time
from hybridctl.console.text.status import PHASES, alarms, is_losing, loss, samples_lost
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, Span, wrapped
from hybridctl.console.widgets.connection import RecorderConnection
from hybridctl.console.widgets.painted import Painted
from hybridctl.devices.base.names import parse_name
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.ipc.messages import Notice

_UNANSWERED_S = 5.0


def recording_light(recorder: RecorderConnection) -> Span:
    """It says REC only while the file is growing."""
    if recorder.phase is None:
        return "○ No device", palette.MUTED
    if recorder.silent_s > _UNANSWERED_S and recorder.status:
        return " NO ANSWER ", palette.ALARM
    if recorder.status is None or recorder.phase != "recording" or not recorder.status.recording:
        word = "Preparing" if recorder.phase == "preparing" else PHASES[recorder.phase]
        return f"○ {word}", palette.FAIR if recorder.busy else palette.MUTED
    recording = recorder.status.recording
    if not recording.writing:
        return " NOT WRITING ", palette.WARNING
    return f" ● REC {clock_time(recording.elapsed_s)} ", palette.ALARM


class HeaderBar(Painted):
    DEFAULT_CSS = "HeaderBar { height: 2; }"

    def __init__(self, titles: list[str], show: Callable[[int], None]) -> None:
        super().__init__()
        self.current = 0
        self._titles, self._show = titles, show

    def paint(self, canvas: Canvas) -> None:
        x = canvas.text(1, 0, "hybridctl  ", palette.STRONG) if canvas.width >= 100 else 0
        tight = canvas.width < 100  # neighbours then share a blank
        for place, title in enumerate(self._titles):
            if place == self.current:
                end = canvas.text(x, 0, f" {place + 1} {title} ", palette.SELECTED)
            else:
                end = canvas.spans(x + 1, 0, (f"{place + 1} ", palette.ACCENT), (title, "")) + 1
            canvas.area(x, 0, end - x, 1).on_click(partial(self._show, place))
            x = end - 1 if tight else end
        canvas.right(canvas.width - 1, 0, *recording_light(self.recorder))
        self._paint_summary(canvas.area(1, 1, canvas.width - 2))

    def _paint_summary(self, row: Canvas) -> None:
        if not (status := self.recorder.status):
            return
        quality, end = self.recorder.quality, row.width
        replaying = any(parse_name(device.spec).kind == "replay" for device in status.devices)
        ended = all(device.state == "ended" for device in status.devices)
        for shown, badge in [
            (status.simulated, "SIMULATED"),
            (replaying, "REPLAY ENDED" if ended else "REPLAY"),
            (quality and quality.test_current == "on", "TEST CURRENT ON"),
        ]:
            if shown:
                end = row.right(end, 0, badge, "bold yellow") - 2
        row, x = row.area(0, 0, end), 0
        verdicts = Counter(channel.verdict for channel in self.recorder.channels)
        for verdict in ("bad", "fair", "good", "unknown"):
            if verdicts[verdict]:
                text = f"{palette.VERDICT_SIGNS[verdict]} {verdicts[verdict]} {verdict}  "
                x = row.text(x, 0, text, palette.VERDICT_STYLES[verdict])
        whole = not (is_losing(status) or samples_lost(status))
        for text, style in [
            (f"{loss(status)}  ", palette.MUTED if whole else palette.FAIR),
            (f"montage {status.montage}" if status.montage else "", palette.MUTED),
        ]:
            if x + len(text) <= row.width or style != palette.MUTED:
                x = row.text(x, 0, text, style)


class Alarms(Painted):
    """A red band that stays for as long as its cause. Each new alarm rings the bell."""

    DEFAULT_CSS = "Alarms { display: none; }"

    def __init__(self) -> None:
        super().__init__()
        self._alarms: list[str] = []
        self._lines: list[str] = []

    def check(self) -> None:
        recorder = self.recorder
        found = alarms(recorder.status) if recorder.status else []
        if recorder.status and recorder.silent_s > _UNANSWERED_S:
            found = ["THE RECORDER DOES NOT ANSWER. What you see is out of date."]
        if recorder.failure:
            found = [f"STOPPED: {recorder.failure}"]
        if set(found) - set(self._alarms):
            self.app.bell()
        lines = [line for alarm in found for line in wrapped(alarm, self.app.size.width - 4)][:6]
        if lines and self.app.size.height >= 30:
            lines = ["", *lines, ""]
        self._alarms = found
        if lines != self._lines:
            self._lines, self.display, self.styles.height = lines, bool(lines), len(lines)
            self.repaint()

    def paint(self, canvas: Canvas) -> None:
        canvas.fill(" ", palette.ALARM)
        for y, line in enumerate(self._lines):
            canvas.centre(y, line, palette.ALARM)


class Notices(Painted):
    """The latest notice, for a few seconds, just above the keys."""

    DEFAULT_CSS = "Notices { display: none; layer: notices; dock: bottom; offset-y: -1; }"

    def __init__(self) -> None:
        super().__init__()
        self._notice: Notice | None = None

    def check(self) -> None:
        notice = self.recorder.notice if monotonic() <= self.recorder.notice_until else None
        if notice is not self._notice:
            self._notice, self.display = notice, notice is not None
            if notice is not None:
                self.styles.height = min(4, len(wrapped(notice.text, self.app.size.width - 2)))
                self.repaint()

    def paint(self, canvas: Canvas) -> None:
        if self._notice is not None:
            style = palette.LEVEL_STYLES[self._notice.level] or "reverse"
            canvas.fill(" ", style)
            canvas.area(1, 0, canvas.width - 2).paragraph(0, self._notice.text, style)


class Keys(Painted):
    """The tab's keys on the left and the console's on the right, as many as fit."""

    DEFAULT_CSS = "Keys { height: 1; }"

    def bindings(self) -> tuple[list[Binding], list[Binding]]:
        """The keys that work now: the tab's, then the console's."""
        own: list[Binding] = []
        general: list[Binding] = []
        for node, binding, *_ in self.screen.active_bindings.values():
            group = general if node is self.app else own
            known = any(other.action == binding.action for other in group)
            if binding.description and node is not self.screen and not known:
                group.append(binding)
        return own, general

    def paint(self, canvas: Canvas) -> None:
        own, general = ([b for b in group if b.show] for group in self.bindings())
        if sum(map(self._width, own + general)) > canvas.width:
            general = [binding for binding in general if binding.action != "participant"]
        end = canvas.width - sum(map(self._width, general))
        self._paint_keys(canvas.area(0, 0, end), own)
        self._paint_keys(canvas.area(end, 0), general)

    def _width(self, binding: Binding) -> int:
        return len(self.app.get_key_display(binding)) + len(binding.description) + 3

    def _paint_keys(self, row: Canvas, bindings: list[Binding]) -> None:
        x = 0
        for binding in bindings:
            if x + (width := self._width(binding)) > row.width:
                return
            key = self.app.get_key_display(binding)
            row.spans(x + 1, 0, (key, palette.HEADING), (f" {binding.description}", ""))
            row.area(x, 0, width).on_click(partial(self.app.simulate_key, binding.key))
            x += width
