"""The data records of an EDF or BDF file, read a block at a time."""

import re
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Rows
from hybridctl.processing.arrays import Floats, Ints, Samples
from hybridctl.sessions.formats.edf_layout import BLOCK_BYTES
from hybridctl.sessions.formats.importers.edf_header import EdfHeader
from hybridctl.sessions.formats.importers.pieces import LazyRows
from hybridctl.sessions.formats.importers.source import SourceFile, decode_text

_TIMING = re.compile(rb"([+-]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?)?)?")
_READ_BYTES = 1 << 22


class Records:
    def __init__(self, source: SourceFile, header: EdfHeader) -> None:
        self._source, self._header = source, header
        widths = (signal.samples * header.sample_bytes for signal in header.signals)
        self._edges = [0, *accumulate(widths)]

    def codes(self, places: list[int]) -> Rows:
        """Shape (samples, places), for signals that have as many samples in a record."""
        samples, width = self._header.signals[places[0]].samples, self._header.sample_bytes

        def read(start: int, stop: int) -> Samples:
            first, end = start // samples, -(-stop // samples)
            codes = np.empty(((end - first) * samples, len(places)), "i2" if width == 2 else "i4")
            for record, block in self._blocks(first, end):
                rows = codes[(record - first) * samples :][: len(block) * samples]
                for column, place in enumerate(places):
                    rows[:, column] = _decode(self._signal(block, place), width)
            return codes[start - first * samples : stop - first * samples]

        return LazyRows(self._header.records * samples, read)

    def annotations(self) -> tuple[list[Event], Floats]:
        """The events, and the start that each record gives itself, or NaN."""
        header = self._header
        places = [n for n, signal in enumerate(header.signals) if signal.is_annotations]
        events, stamps = [], np.full(header.records, np.nan)
        for first, block in self._blocks(0, header.records if places else 0):
            self._source.progress("Reading", first / header.records)
            for place in places:
                for record, data in enumerate(self._signal(block, place), first):
                    for order, entry in enumerate(data.tobytes().rstrip(b"\0").split(b"\0")):
                        timing, *texts = entry.split(b"\x14")
                        if not (match := _TIMING.fullmatch(timing)):
                            continue
                        onset, duration = (float(n.replace(b",", b".")) for n in match.groups(b"0"))
                        if (place, order, texts[:1]) == (places[0], 0, [b""]):
                            stamps[record] = onset
                        labels = map(decode_text, filter(None, texts))
                        events += [Event(onset, duration, label, "trial") for label in labels]
        return events, stamps

    def _blocks(self, first: int, end: int) -> Iterator[tuple[int, Samples]]:
        """The number of each block's first record, and its bytes as (records, bytes)."""
        size = self._edges[-1]
        step = max(1, _READ_BYTES // size)
        with self._source.path.open("rb") as file:
            file.seek(BLOCK_BYTES * (len(self._header.signals) + 1) + first * size)
            for record in range(first, end, step):
                count = min(step, end - record)
                yield record, np.frombuffer(file.read(count * size), np.uint8).reshape(count, size)

    def _signal(self, block: Samples, place: int) -> Samples:
        return block[:, self._edges[place] : self._edges[place + 1]]


def _decode(piece: Samples, sample_bytes: int) -> Ints:
    """Turn one signal's bytes (records, bytes) into its little-endian codes (samples,)."""
    if sample_bytes == 2:
        return np.ascontiguousarray(piece).view("<i2").ravel()
    wide = np.zeros((piece.size // 3, 4), np.uint8)
    wide[:, 1:] = piece.reshape(-1, 3)
    return np.asarray(wide.view("<i4").ravel() >> 8)
