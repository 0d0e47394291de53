"""What one viewer asks to see, within bounds, since no viewer may make an activity fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hybridctl.processing.spectra import BANDS
from hybridctl.sessions.ipc.snapshots import Passband, Reference, SignalsView
from hybridctl.sessions.recorder.activities.signals.pipelines import HISTORY_S, TRACE_S
from hybridctl.sessions.recorder.activities.signals.time_series import Columns

_MOST_COLUMNS = 1000
_AUX_SPANS = 5  # of the traces': a breath takes longer than a brain wave


@dataclass(frozen=True)
class View:
    history: Columns
    traces: Columns
    aux: Columns
    band: str
    channels: list[str] | None
    reference: Reference
    passband: Passband

    @classmethod
    def of(cls, asked: SignalsView, now: float, references: list[Reference]) -> Self:
        def columns(span_s: float, least_s: float, most_s: float, count: int) -> Columns:
            span_s = min(most_s, max(least_s, span_s))
            return Columns(now, span_s, min(_MOST_COLUMNS, max(1, count)))

        across = asked.trace_columns or asked.columns
        return cls(
            columns(asked.window_s, 1.0, HISTORY_S, asked.columns),
            columns(asked.trace_s, 0.1, TRACE_S, across),
            columns(_AUX_SPANS * asked.trace_s, 0.1, TRACE_S, across),
            asked.band if asked.band in BANDS else "alpha",
            asked.channels,
            asked.reference if asked.reference in references else "recorded",
            asked.passband,
        )

    def chosen(self, names: Sequence[str]) -> list[tuple[int, str]]:
        return [
            (at, n) for at, n in enumerate(names) if self.channels is None or n in self.channels
        ]
