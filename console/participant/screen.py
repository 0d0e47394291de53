"""The participant's view: cues, and nothing else."""

import asyncio
import threading
from collections.abc import Callable
from functools import partial

from textual import events
from textual.app import ComposeResult
from textual.color import TRANSPARENT
from textual.geometry import Region
from textual.message import Message
from textual.screen import ModalScreen
from textual.strip import Strip
from textual.widget import Widget

from hybridctl.console.participant import controls, scenes
from hybridctl.console.participant.presenter import Presenter, Scene
from hybridctl.console.text.streams import screen_stream, write_now
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.connection import connection_of
from hybridctl.console.widgets.terminal import CURSOR_QUERY
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.ipc.commands import Command, Echoed
from hybridctl.sessions.ipc.cues import ShownCue
from hybridctl.sessions.ipc.views import ViewKind

_WAITING = ShownCue("waiting", "Please wait")
_ECHO_ROW = 2  # from 1. An answer from the first row would read as a function key
_BEGIN_FRAME, _END_FRAME = "\x1b[?2026h", "\x1b[?2026l"  # terminals that can, show it all at once


class Display(Widget):
    """The presenter's stage.

    Textual redraws on a 60 Hz timer and cannot say when a frame left, so frames are rendered ahead
    and written straight to the terminal. Textual gets the same frame whenever it asks for one.
    """

    ALLOW_SELECT = False
    DEFAULT_CSS = "Display { width: 1fr; height: 1fr; }"
    kind: ViewKind = "screen"

    def __init__(self, press: scenes.OnKey) -> None:
        super().__init__()
        self.in_front = False
        self.writing = threading.Lock()
        self._press = press
        self._canvas = Canvas(0, 0)
        self._strips: list[Strip] = []
        self._rows: list[str] = []  # as last written
        self.echoes_awaited: dict[tuple[int, int], int] = {}  # the cue, by cursor position
        self._loop = asyncio.get_running_loop()
        self._terminal_app = self.app  # `self.app` is only known on the app's own thread

    def prepare(self, scene: Scene, at: float) -> Callable[[], bool]:
        app = self._terminal_app
        canvas = Canvas(*app.size)
        scenes.paint(canvas, scene, at, self._press)
        if not scene.cue.cue or scene.cue.paused:
            canvas.centre(0, f"{controls.HINT}, Esc leave", "dim")
        strips = [canvas.strip(y) for y in range(canvas.height)]
        for line_filter in app.get_line_filters():
            strips = [strip.apply_filter(line_filter, TRANSPARENT) for strip in strips]
        rows = [f"\x1b[{y};1H{strip.render(app.console)}" for y, strip in enumerate(strips, 1)]
        return partial(self._draw, canvas, strips, rows)

    def ring(self) -> None:
        self._write("\a")

    def ask_for_echo(self, cue: int) -> None:
        """Ask where the cursor is, having put it in a column that stands for this cue."""
        column = cue % max(1, self._canvas.width)
        self.echoes_awaited[column, _ECHO_ROW - 1] = cue
        self._write(f"\x1b[{_ECHO_ROW};{column + 1}H{CURSOR_QUERY}")

    def render_lines(self, crop: Region) -> list[Strip]:
        strips, width = self._strips, self.size.width
        self._rows = []  # Textual is painting too, so the next frame must be whole
        rows = (strips[y] if y < len(strips) else Strip.blank(width) for y in crop.line_range)
        return [row.adjust_cell_length(width).crop(crop.x, crop.right) for row in rows]

    def on_mouse_down(self, event: events.MouseDown) -> None:
        """A reaction time ends when the button goes down, not up."""
        if click := self._canvas.click_at(event.x, event.y):
            click()

    def _draw(self, canvas: Canvas, strips: list[Strip], rows: list[str]) -> bool:
        before = set(self._rows)
        self._canvas, self._strips, self._rows = canvas, strips, rows
        if self._terminal_app.is_headless:
            self._loop.call_soon_threadsafe(self.refresh)
        elif changed := "".join(row for row in rows if row not in before):
            self._write(_BEGIN_FRAME + changed + _END_FRAME)
        return self.in_front

    def _write(self, text: str) -> None:
        terminal = screen_stream()
        with self.writing:
            if self.in_front and terminal is not None and not self._terminal_app.is_headless:
                write_now(terminal, text)


class ParticipantScreen(ModalScreen[None]):
    """Modal, so that a participant's keys never reach the console behind it."""

    DEFAULT_CSS = "ParticipantScreen { background: ansi_default; overflow: hidden; }"

    def __init__(self) -> None:
        super().__init__()
        self._presenter: Presenter | None = None

    def compose(self) -> ComposeResult:
        self._display = Display(self._press)
        yield self._display

    def on_mount(self) -> None:
        self._recorder = recorder = connection_of(self)
        self._presenter = Presenter(self._send, self._display, _WAITING)
        recorder.subscribe(self._presenter.receive)
        recorder.watch(self, {"protocol": {}})
        self.app.message_signal.subscribe(self, self._hear_echo, immediate=True)

    def on_unmount(self) -> None:
        self._stop_presenting(leaving=False)

    def on_screen_resume(self) -> None:
        self._display.in_front = True
        self.call_after_refresh(self.on_resize)

    def on_screen_suspend(self) -> None:
        with self._display.writing:
            self._display.in_front = False

    def on_resize(self) -> None:
        if self._presenter is not None:
            self._presenter.redraw()

    def on_key(self, event: events.Key) -> None:
        event.stop()
        event.prevent_default()
        if self._presenter is None:
            return
        if event.key == "escape":
            self._stop_presenting(leaving=True)
            self.dismiss()
        elif command := controls.command_for(event.key, self._presenter.cue):
            self._recorder.send(command)
        else:
            self._press("space" if event.key == "enter" else event.key.lower())

    def _hear_echo(self, message: Message) -> None:
        if isinstance(message, events.CursorPosition) and (
            cue := self._display.echoes_awaited.pop((message.x, message.y), None)
        ):
            self._send(Echoed(cue, monotonic()))

    def _press(self, key: str) -> None:
        if self._presenter is not None:
            self._presenter.press(key)

    def _send(self, command: Command[object]) -> None:
        if (client := self._recorder.client) is not None:
            client.send(command)

    def _stop_presenting(self, leaving: bool) -> None:
        if (presenter := self._presenter) is not None:
            self._presenter = None
            self._recorder.unsubscribe(presenter.receive)
            self._recorder.watch(self, {})
            self._display.in_front = False
            presenter.close(leaving)
