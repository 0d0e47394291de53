"""A widget that draws itself on a canvas. Only what changed reaches the terminal."""

from textual import events
from textual.color import TRANSPARENT
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.connection import RecorderConnection, connection_of


class Painted(Widget):
    """Override `paint`, and call `repaint` when what it shows may have changed.

    It fills its whole region: CSS borders and padding are not drawn.
    """

    ALLOW_SELECT = False
    DEFAULT_CSS = "Painted { width: 1fr; height: 1fr; }"

    def __init__(self) -> None:
        super().__init__()
        self._canvas = Canvas(0, 0)
        self._strips: list[Strip] = []

    @property
    def recorder(self) -> RecorderConnection:
        return connection_of(self)

    def paint(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def repaint(self) -> None:
        before = self._canvas
        if not (changed := self._paint_rows()):
            return
        if before.height != self._canvas.height:
            self.refresh()
            return
        spans = ((y, self._canvas.changed_columns(before, y)) for y in changed)
        self.refresh(*(Region(columns.start, y, len(columns), 1) for y, columns in spans))

    def render_lines(self, crop: Region) -> list[Strip]:
        if (self._canvas.width, self._canvas.height) != self.outer_size:
            self._paint_rows()
        return [self.render_line(y).crop(crop.x, crop.right) for y in crop.line_range]

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip.blank(self._canvas.width)

    def on_click(self, event: events.Click) -> None:
        if click := self._canvas.click_at(event.x, event.y):
            click()
            self.repaint()

    def _paint_rows(self) -> list[int]:
        """Paint afresh, and return the rows that differ from the last time."""
        before, canvas = self._canvas, Canvas(*self.outer_size)
        if canvas.width and canvas.height:
            self.paint(canvas)
        changed = list(range(canvas.height))
        if before.height == canvas.height:
            changed = [y for y in changed if not canvas.same_row(before, y)]
        else:
            self._strips = [Strip.blank(0)] * canvas.height
        self._canvas, filters = canvas, self.app.get_line_filters()
        for y in changed:
            strip = canvas.strip(y)
            for line_filter in filters:
                strip = strip.apply_filter(line_filter, TRANSPARENT)
            self._strips[y] = strip
        return changed
