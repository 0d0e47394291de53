"""Questions and help, shown over the console. Escape dismisses each with None."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input

from hybridctl.console.text.formatting import printable
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, wrapped
from hybridctl.console.widgets.painted import Painted
from hybridctl.console.widgets.selection import Selection

_WIDTH = 74
_MAX_TEXT = 2000


@dataclass(frozen=True)
class Option:
    value: str
    label: str
    detail: str = ""
    key: str = ""  # chooses it at once


class Dialog(ModalScreen[str | None]):
    DEFAULT_CSS = f"""
    Dialog {{ align: center middle; background: transparent; }}
    Dialog > * {{ width: {_WIDTH}; max-width: 100%; max-height: 100h; margin: 4 0 1 0; }}
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,ctrl+c", "dismiss(None)")]

    def paint(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def repaint(self) -> None:
        self.query_one(_Face).repaint()

    def face(self, rows: int) -> Painted:
        face = _Face(self)
        face.styles.height = max(3, min(rows, self.app.size.height - 5))  # alarms stay in view
        face.styles.width = min(_WIDTH, self.app.size.width)
        return face


class _Face(Painted):
    def __init__(self, dialog: Dialog) -> None:
        super().__init__()
        self._dialog = dialog

    def paint(self, canvas: Canvas) -> None:
        self._dialog.paint(canvas)


class Choice(Dialog):
    """Gives the value of the chosen option."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("enter", "choose"),
    ]

    def __init__(
        self, title: str, options: list[Option], text: str = "", current: str = ""
    ) -> None:
        super().__init__()
        self._heading, self._options = title, options
        self._lines = [*wrapped(text, _WIDTH - 4), ""] if text else []
        # Details too long to stand beside their labels are given in full below the list.
        self._detail_rows = 2 * any(len(option.detail) > _WIDTH * 2 // 3 for option in options)
        self._selection = Selection()
        self._selection.index = next((i for i, o in enumerate(options) if o.value == current), 0)

    def compose(self) -> ComposeResult:
        yield self.face(len(self._lines) + len(self._options) + 4 + self._detail_rows)

    def paint(self, canvas: Canvas) -> None:
        inside = canvas.panel(self._heading, "↑↓ Enter · Esc cancels", palette.ACCENT).area(0, 1)
        for y, line in enumerate(self._lines):
            inside.text(0, y, line)
        rows = inside.area(
            0, len(self._lines), None, inside.height - len(self._lines) - 1 - self._detail_rows
        )
        if self._detail_rows:
            detail = self._options[self._selection.index].detail
            inside.paragraph(inside.height - self._detail_rows, detail)
        indent = 4 if any(option.key for option in self._options) else 2
        details = indent + min(28, max(len(option.label) for option in self._options)) + 2
        for option, row, selected in self._selection.rows(rows, self._options):
            row.spans(
                0, 0, ("▸ " if selected else "  ", palette.HEADING), (option.key, palette.HEADING)
            )
            style = palette.SELECTED if selected else palette.STRONG
            row.text(
                indent, 0, option.label, style, details - indent - 1 if option.detail else None
            )
            row.text(details, 0, option.detail, palette.MUTED if self._detail_rows else "")
            row.on_click(partial(self.dismiss, option.value))

    def action_move(self, rows: int) -> None:
        self._selection.move(rows)
        self.repaint()

    def action_choose(self) -> None:
        self.dismiss(self._options[self._selection.index].value)

    def on_key(self, event: events.Key) -> None:
        for option in self._options:
            if option.key == event.key:
                event.stop()
                self.dismiss(option.value)


class _Line(Input):
    def replace(self, text: str, start: int, end: int) -> None:
        super().replace(printable(text), start, end)  # a paste may hold escape codes


class TextPrompt(Dialog):
    """Gives one line of text, stripped."""

    DEFAULT_CSS = """
    TextPrompt > Vertical { width: 74; height: 6; }
    TextPrompt _Line, TextPrompt _Line:focus {
        position: absolute; offset: 4 3; width: 68; height: 1;
        border: none; padding: 0; background: ansi_default; background-tint: transparent;
        &>.input--cursor, &>.input--selection {
            text-style: reverse; color: ansi_default; background: ansi_default;
        }
    }
    """

    def __init__(self, title: str, hint: str, value: str = "") -> None:
        super().__init__()
        self._heading, self._hint, self._value = title, hint, printable(value)

    def compose(self) -> ComposeResult:
        line = _Line(self._value, max_length=_MAX_TEXT)
        line.cursor_blink = False
        yield Vertical(self.face(6), line)

    def paint(self, canvas: Canvas) -> None:
        inside = canvas.panel(self._heading, "Enter accepts · Esc cancels", palette.ACCENT)
        inside.text(0, 0, self._hint)
        inside.text(0, 2, "▸", palette.HEADING)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value.strip())


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,q,enter", "dismiss(None)"),
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown,space", "move(10)"),
    ]

    def __init__(self, title: str, text: str, keys: list[tuple[str, str]]) -> None:
        super().__init__()
        self._heading, self._top = title, 0
        self._lines = [("", line) for line in wrapped(text, _WIDTH - 4)] + [("", ""), *keys]

    def compose(self) -> ComposeResult:
        yield self.face(len(self._lines) + 2)

    def paint(self, canvas: Canvas) -> None:
        hidden = max(0, len(self._lines) - canvas.height + 2)
        self._top = min(hidden, max(0, self._top))
        note = "↑↓ for more · Esc closes" if hidden else "Esc closes"
        inside = canvas.panel(self._heading, note, palette.ACCENT)
        for y, (key, text) in enumerate(self._lines[self._top :]):
            inside.right(7, y, key, palette.HEADING)
            inside.text(9 if key else 0, y, text)
        canvas.on_click(self.dismiss)

    def action_move(self, rows: int) -> None:
        self._top += rows
        self.repaint()

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)
