"""The stimuli of a SNIRF file. Each row is an onset and a duration in seconds, and a value."""

from collections.abc import Iterator

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats
from hybridctl.sessions.formats.importers.sense import Span
from hybridctl.sessions.formats.importers.source import SourceFile, stimulus


def stimulus_events(
    source: SourceFile, tables: list[tuple[str, Floats]], span: Span, second: float
) -> Iterator[Event]:
    """`second` is the size of the file's time unit, in which some writers give stimuli too."""
    tables = [(name, _rows(table)) for name, table in tables if table.size]
    onsets = np.concatenate([table[:, 0] for _, table in tables] or [np.zeros(0)])

    def inside(size: float) -> int:
        return int(
            np.count_nonzero((onsets * size >= span[0] - 1) & (onsets * size <= span[1] + 1))
        )

    size = second if inside(second) > inside(1.0) else 1.0
    if size != 1:
        source.note(
            "Its stimuli were read in its own time unit: in seconds they fall after its end."
        )
    for name, table in tables:
        for onset, duration, value in table.tolist():
            yield stimulus(onset * size, duration * size, name, value)


def _rows(table: Floats) -> Floats:
    """Return (events, 3). Rows should be events, but some MATLAB code writes them as columns."""
    table = np.atleast_2d(table).astype(np.float64)
    rows, columns = table.shape
    if rows == 3 and (columns < 3 or (columns > 3 and (np.abs(table[2]) == 1).all())):
        table = table.T
    whole = np.tile([np.nan, 0.0, 1.0], (len(table), 1))
    whole[:, : table.shape[1]] = table[:, :3]
    return whole
