"""Where in a session the review stands."""

from dataclasses import dataclass

_SPANS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 28800)


@dataclass
class Position:
    """The window lies within `first` to `last`, and the cursor within the window."""

    first: float = 0.0
    last: float = 0.0
    start: float = 0.0
    span_s: float = 10.0
    cursor: float = 0.0

    @property
    def whole_s(self) -> float:
        return max(_SPANS_S[0], self.last - self.first)

    def bound(self, first: float, last: float) -> None:
        self.first, self.last = first, max(first, last)
        self._settle()

    def scroll(self, pages: float) -> None:
        """At either end, only the cursor moves on."""
        self.start += pages * self.span_s
        self.cursor += pages * self.span_s
        self._settle()

    def point_at(self, time: float) -> None:
        """The window moves only if it must."""
        self.cursor = time
        self.start = min(time, max(self.start, time - self.span_s))
        self._settle()

    def jump_to(self, time: float) -> None:
        """With a little of what came before."""
        self.cursor, self.start = time, time - self.span_s / 5
        self._settle()

    def zoom(self, steps: int) -> None:
        """Out by a positive step, about the cursor."""
        wider = (span for span in _SPANS_S if span > self.span_s)
        narrower = (span for span in reversed(_SPANS_S) if span < self.span_s)
        self.show(next(wider, self.whole_s) if steps > 0 else next(narrower, _SPANS_S[0]))

    def show(self, span_s: float) -> None:
        span_s = min(span_s, self.whole_s)
        self.start = self.cursor - (self.cursor - self.start) * span_s / self.span_s
        self.span_s = span_s
        self._settle()

    def _settle(self) -> None:
        self.start = max(self.first, min(self.start, self.last - self.span_s))
        self.cursor = max(self.start, min(self.cursor, self.start + self.span_s, self.last))
