"""A finished recording, played as a device."""

from bisect import bisect_right
from collections import deque
from dataclasses import replace

import numpy as np

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.packets import Description, Packet, event_packet
from hybridctl.devices.base.sample_packets import CODEC, sample_packet
from hybridctl.devices.base.streams import Block, StreamData, StreamInfo

_PAGE_ROWS = 8192


class ReplayDevice(Device):
    """Plays streams with their own channels, rates, gaps and events."""

    virtual = True

    def __init__(
        self,
        spec: str,
        first_device: int,
        streams: list[StreamData],
        events: list[Event],
        simulated: bool,
        age_years: float | None = None,
    ) -> None:
        self.age_years = age_years  # of the person who was recorded
        self._cursors = [_Cursor(stream, _moved(stream.info, first_device)) for stream in streams]
        self._events = deque(sorted(events, key=lambda event: event.onset))
        infos = tuple(cursor.info for cursor in self._cursors)
        self._description = Description(spec, CODEC, infos, simulated)
        self._started: float | None = None

    def open(self) -> None:
        pass

    def describe(self) -> Description:
        return self._description

    def poll(self, now: float) -> list[Packet]:
        if self._started is None:
            self._started, self.state = now, "streaming"
        packets = [
            sample_packet(now, place, block)
            for place, cursor in enumerate(self._cursors)
            for block in cursor.read(now - self._started, self._started)
        ]
        if all(cursor.at_end for cursor in self._cursors):
            self.state = "ended"
        while self._events and (
            self.state == "ended" or self._events[0].onset + self._started <= now
        ):
            event = self._events.popleft()
            packets.append(event_packet(now, replace(event, onset=event.onset + self._started)))
        return packets

    def close(self, now: float) -> list[Packet]:
        return []


def _moved(info: StreamInfo, first_device: int) -> StreamInfo:
    """Keep names and devices apart when this is not the first. A recording may hold several."""
    if first_device == 0:
        return info
    return replace(info, name=f"{info.name}-{first_device}", device=first_device + info.device)


class _Cursor:
    """Reads a stream a page at a time, so that a long session plays in flat memory."""

    def __init__(self, stream: StreamData, info: StreamInfo) -> None:
        self.info = info
        self._stream = stream
        self._lost_before = np.concatenate([[0], np.cumsum(stream.gaps[:, 1])])
        is_estimate = np.broadcast_to(stream.gaps_estimated, len(stream.gaps))
        self._restarts = deque(stream.gaps[is_estimate, 0].tolist())  # the row after each
        self._row = 0
        self._time = np.zeros(0)
        self._data = np.zeros((0, len(info.channels)))

    @property
    def at_end(self) -> bool:
        return self._row >= len(self._stream.time)

    def read(self, until: float, shift: float) -> list[Block]:
        blocks = []
        while not self.at_end:
            if not len(self._time):
                page = slice(self._row, self._row + _PAGE_ROWS)
                self._time, self._data = self._stream.time[page], self._stream.data[page]
            count = bisect_right(self._time, until)
            if not count:
                break
            # Only a block's first gap can be marked as an estimate.
            if restarted := bool(self._restarts) and self._restarts[0] <= self._row:
                self._restarts.popleft()
            if self._restarts:
                count = min(count, max(1, self._restarts[0] - self._row))
            rows = np.arange(self._row, self._row + count)
            index = (
                rows + self._lost_before[np.searchsorted(self._stream.gaps[:, 0], rows, "right")]
            )
            stamps = self._time[:count] + shift
            blocks.append(Block(self.info, self._data[:count], index, stamps, True, restarted))
            self._time, self._data = self._time[count:], self._data[count:]
            self._row += count
        return blocks
