"""Any span of a session as the columns of a screen, read in bounded memory."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hybridctl.devices.base.events import HARMLESS_GAP_S
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.errors import InputError
from hybridctl.processing.filters import hold_last
from hybridctl.processing.haemoglobin import (
    OPTICAL_KINDS,
    Dpf,
    Pair,
    attenuation,
    beer_lambert,
    find_pairs,
)
from hybridctl.processing.resample import GAP_PERIODS
from hybridctl.processing.windows import detrended
from hybridctl.sessions.storage.marks import mark_name
from hybridctl.sessions.storage.session import Session, Stream, stream_data, stream_info

EEG_BAND_HZ = (0.5, 70.0)
HAEMOGLOBIN_BELOW_HZ = 0.3

_MAINS_HZ = (50, 60)
_MARGINS_S = {"eeg": 3.0} | dict.fromkeys(OPTICAL_KINDS, 10.0)  # for the filters to settle
_PIECE_VALUES = 1 << 19
_AT_ONCE_VALUES = 1 << 21  # more than these are first glimpsed, and then read through
_GLIMPSES, _GLIMPSE_S = 12, 1.0


@dataclass(frozen=True)
class Trace:
    """A channel, or a pair's HbO and HbR."""

    name: str
    stream: str
    kind: str  # the stream's, or "ecg", "emg" or "eog"
    unit: str  # as it is shown
    column: int = 0
    pair: Pair | None = None

    @property
    def marked_as(self) -> str:
        return self.name if self.pair else mark_name(self.kind, self.name)


@dataclass(frozen=True)
class Window:
    start: float
    span_s: float
    columns: int
    traces: tuple[Trace, ...]
    filtered: bool = True


@dataclass(frozen=True, eq=False)
class Excerpt:
    window: Window
    # (2, columns, curves): each column's lowest and highest. NaN where none was read.
    ranges: dict[Trace, Floats]
    share_read: float


def traces_of(session: Session) -> list[Trace]:
    traces = []
    for stream in (stream for stream in session.streams.values() if len(stream)):
        info, optical = stream_info(stream), stream.kind in OPTICAL_KINDS
        pairs = find_pairs(info.channels, info.distances_mm) if optical else []
        pairs = [pair for pair in pairs if _has_haemoglobin(pair, info)]
        traces += [Trace(pair.name, stream.name, stream.kind, "µM", pair=pair) for pair in pairs]
        paired = {column for pair in pairs for column in pair.columns}
        unit = "µV" if (stream.kind, stream.unit) == ("eeg", "V") else stream.unit
        traces += [
            Trace(name, stream.name, info.kind_of(column), unit, column)
            for column, name in enumerate(stream.channels)
            if column not in paired
        ]
    return traces


def read_excerpt(session: Session, window: Window, dpf: Dpf) -> Iterator[Excerpt | None]:
    """Each step is short, and gives None or a fuller excerpt. The first excerpt comes quickly."""
    streams = dict.fromkeys((trace.stream, trace.pair is None) for trace in window.traces)
    readers = [_Reader(session.streams[name], window, not plain, dpf) for name, plain in streams]

    def excerpt(share_read: float) -> Excerpt:
        ranges = {trace: each for reader in readers for trace, each in reader.ranges().items()}
        return Excerpt(window, ranges, share_read)

    long = [reader for reader in readers if reader.values > _AT_ONCE_VALUES]
    for reader in readers:
        for rows in reader.glimpses() if reader in long else reader.pieces():
            reader.read(rows)
            yield None
    pieces = [(reader, rows) for reader in long for rows in reader.pieces()]
    pieces.sort(key=lambda piece: piece[1].start / piece[0].rate)
    for done, (reader, rows) in enumerate(pieces):
        yield None if done % 10 else excerpt(done / len(pieces))
        reader.read(rows)
    yield excerpt(1.0)


class _Reader:
    """Gathers the ranges of one stream's channels, or of its pairs."""

    def __init__(self, stream: Stream, window: Window, paired: bool, dpf: Dpf) -> None:
        self._stored, self._window, self.rate = stream_data(stream), window, stream.rate
        own = (trace for trace in window.traces if trace.stream == stream.name)
        self._traces = [trace for trace in own if (trace.pair is not None) == paired]
        pairs = [trace.pair for trace in self._traces if trace.pair is not None]
        self._to_haemoglobin = beer_lambert(pairs, len(stream.channels), dpf) if paired else None
        self._high_passed = window.filtered and stream.kind == "eeg"
        self._margin = round(_MARGINS_S.get(stream.kind, 0) * stream.rate) + 1
        edges = window.start, window.start + window.span_s
        self._rows = range(*(bisect_left(self._stored.time, edge) for edge in edges))
        self.values = len(self._rows) * len(stream.channels)
        self._ranges = np.full((2, window.columns, len(self._traces) * (1 + paired)), np.nan)

    def pieces(self) -> list[range]:
        size = max(4 * self._margin, _PIECE_VALUES // len(self._stored.info.channels))
        return [self._rows[at : at + size] for at in range(0, max(1, len(self._rows)), size)]

    def glimpses(self) -> list[range]:
        starts = np.linspace(0, len(self._rows), _GLIMPSES, endpoint=False).astype(int)
        return [self._rows[at : at + round(_GLIMPSE_S * self.rate) + 1] for at in starts]

    def ranges(self) -> dict[Trace, Floats]:
        """Haemoglobin and unfiltered EEG are relative to their median in the window."""
        ranges = self._ranges.copy()
        centred = self._traces[0].unit != self._stored.info.unit and not self._high_passed
        for curve in np.moveaxis(ranges, 2, 0) if centred else ():
            if np.isfinite(curve).any():
                curve -= np.nanmedian(curve)
        return dict(zip(self._traces, np.split(ranges, len(self._traces), axis=2), strict=True))

    def read(self, rows: range) -> None:
        around = slice(max(0, rows.start - self._margin), rows.stop + self._margin)
        time, data = self._stored.time[around], self._stored.data[around]
        values = self._shown(data)
        breaks = np.flatnonzero(np.diff(time) > max(HARMLESS_GAP_S, GAP_PERIODS / self.rate)) + 1
        # One more row on each side joins this piece's line to that of the next.
        first, last = rows.start - around.start - 1, rows.stop - around.start + 1
        for start, stop in pairwise([0, *breaks.tolist(), len(time)]):
            if max(start, first) < min(stop, last):
                kept = slice(max(0, first - start), last - start)
                self._gather(time[start:stop][kept], self._filtered(values[start:stop])[kept])

    def _shown(self, data: Floats) -> Floats:
        """Shape (samples, curves), in each trace's unit, and NaN where there is no value."""
        info = self._stored.info
        factor = 1.0 if self._traces[0].unit == info.unit else 1e6
        if self._to_haemoglobin is None:
            columns = [trace.column for trace in self._traces]
            values = data[:, columns] * (np.array(info.scale)[columns] * factor)
            return np.where(np.isfinite(values), values, np.nan)
        density = attenuation(info.to_physical(data), info.kind, info.full_scale)
        dark = np.isnan(density) @ (self._to_haemoglobin != 0)
        return np.where(dark, np.nan, np.nan_to_num(density) @ self._to_haemoglobin * factor)

    def _filtered(self, values: Floats) -> Floats:
        paired, unknown = self._to_haemoglobin is not None, np.isnan(values)
        if not (self._high_passed or (paired and self._window.filtered)):
            return values
        if len(values) < 2:
            return values * np.nan
        if unknown.any():
            firsts = values[(~unknown).argmax(axis=0), np.arange(values.shape[1])]
            values = hold_last(values, np.nan_to_num(firsts))
        if paired:
            values = band_passed(values, self.rate, high_hz=HAEMOGLOBIN_BELOW_HZ)
        else:
            values = band_passed(detrended(values), self.rate, *EEG_BAND_HZ, 2, _MAINS_HZ)
        return np.where(unknown, np.nan, values)

    def _gather(self, time: Floats, values: Floats) -> None:
        count = self._window.columns
        place = (time - self._window.start) * count / self._window.span_s
        if self.rate * self._window.span_s < 1.5 * count:  # some columns would have no sample
            middles = np.arange(count) + 0.5
            middles = middles[(middles > place[0]) & (middles < place[-1])]
            between = np.column_stack([np.interp(middles, place, each) for each in values.T])
            order = np.argsort(place := np.concatenate([place, middles]))
            place, values = place[order], np.concatenate([values, between])[order]
        inside = (place >= 0) & (place < count)
        columns, values = place[inside].astype(int), values[inside]
        if len(starts := np.flatnonzero(np.diff(columns, prepend=-1))):
            for ends, extreme in zip(self._ranges, (np.fmin, np.fmax), strict=True):
                extreme.at(ends, columns[starts], extreme.reduceat(values, starts))


def _has_haemoglobin(pair: Pair, info: StreamInfo) -> bool:
    """In µM. Wavelengths that the tables lack, and values in no unit, are shown as they are."""
    try:
        beer_lambert([pair], len(info.channels))
    except InputError:
        return False
    return info.kind != "hb" or info.unit == "mol/L"
