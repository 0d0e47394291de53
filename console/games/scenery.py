"""What the side-scrolling scenes share."""

from hybridctl.console.widgets.canvas import Canvas

_SECONDS_ACROSS = 14.0


class Scroll:
    """Maps seconds from now to columns. The player stays put, a fifth of the way in."""

    def __init__(self, canvas: Canvas) -> None:
        self.player = canvas.width // 5
        self.columns_per_s = canvas.width / _SECONDS_ACROSS

    def column(self, seconds: float) -> int:
        return self.player + round(seconds * self.columns_per_s)


def sprite(canvas: Canvas, x: int, y: int, rows: tuple[str, ...], style: str) -> None:
    """Draw rows of characters from (x, y). Spaces, and whatever is off the canvas, are skipped."""
    for down, row in enumerate(rows):
        for across, char in enumerate(row):
            if char != " " and x + across >= 0:
                canvas.text(x + across, y + down, char, style)


def backdrop(canvas: Canvas, y: int, pattern: str, shift: float, style: str) -> None:
    """Repeat a pattern along a row, moved `shift` columns to the left."""
    start = int(shift) % len(pattern)
    row = pattern * (canvas.width // len(pattern) + 2)
    canvas.text(0, y, row[start : start + canvas.width], style)
