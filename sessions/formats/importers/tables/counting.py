"""Sample times from a board's counter, where the time stamps are only those of arrival."""

import numpy as np

from hybridctl.devices.base.streams import Rows
from hybridctl.devices.timing.counters import Counter, CounterReader
from hybridctl.sessions.formats.importers.pieces import Spool, columns_of, pieces
from hybridctl.sessions.formats.importers.source import SourceFile


def counted_times(
    source: SourceFile, counter: Counter, counts: Rows, arrivals: Rows | None, rate: float
) -> Rows:
    """Seconds from the first sample. Without `arrivals`, whole laps that were lost go unseen."""
    spool = Spool(source.choices.scratch, 1)
    if arrivals is None:
        index, last = -1, counts[0] - counter.step
        for _, piece in pieces(counts):
            steps = np.nan_to_num(np.diff(piece, prepend=last)) % counter.lap // counter.step
            own = index + np.cumsum(np.maximum(steps, 1))
            spool.append(own[:, None] / rate)
            index, last = own[-1], piece[-1]
    else:
        reader = CounterReader(counter, rate, 0)
        for start, piece in pieces(counts):
            runs = reader.feed(piece[:, None], arrivals[start : start + len(piece)])
            for run in runs + (reader.flush() if start + len(piece) == len(counts) else []):
                spool.append(run.index[:, None] / rate)
    return columns_of(spool.rows())[0]
