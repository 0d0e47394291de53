"""The selected row of a list, kept in view."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeVar

from hybridctl.console.widgets.canvas import Canvas

Item = TypeVar("Item")


class Selection:
    def __init__(self) -> None:
        self.index = 0
        self.hidden = 0  # how many items did not fit when last drawn
        self._count = 1
        self._top = 0

    def move(self, rows: int) -> None:
        self.select(self.index + rows)

    def select(self, index: int) -> None:
        self.index = max(0, min(self._count - 1, index))

    def rows(
        self, canvas: Canvas, items: Sequence[Item], height: int = 1
    ) -> Iterator[tuple[Item, Canvas, bool]]:
        """Each item in view, with its area and whether it is selected. A click selects it."""
        self._count, room = len(items), max(1, canvas.height // height)
        self.select(self.index)
        self.hidden = max(0, len(items) - room)
        self._top = max(0, min(self._top, self.index, self.hidden), self.index - room + 1)
        for index in range(self._top, min(len(items), self._top + room)):
            row = canvas.area(0, (index - self._top) * height, None, height)
            row.on_click(partial(self.select, index))
            yield items[index], row, index == self.index
