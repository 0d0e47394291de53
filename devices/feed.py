"""One device's packets to timed chunks, as they arrive."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hybridctl.devices.base.packets import Decoded, Description, Packet
from hybridctl.devices.base.streams import Block, Chunk, StreamInfo, find_gaps
from hybridctl.devices.codecs import codec_for
from hybridctl.devices.m3ba.codec import CODEC as M3BA
from hybridctl.devices.timing.timeline import DeviceTimeline, never_backwards

_CHECK_S = 2.0
_MISSING_S = 1.8
_LAG_S = 1.0
_LAG_LASTING_S = 10.0


def is_odd_rate(stream: StreamInfo, measured_hz: float) -> bool:
    """Whether a rate is further from the nominal one than a sound clock would take it."""
    tolerance = 0.1 if stream.kind == "accel" else 0.02  # a motion sensor's oscillator is coarse
    return abs(measured_hz / stream.rate - 1) > tolerance


class LiveFeed:
    """Decodes, times and counts. Its times are provisional: the session's use hindsight."""

    def __init__(self, description: Description) -> None:
        self.description = description
        self.codec = codec_for(description)
        self.received = {stream.name: 0 for stream in description.streams}
        self.lost = dict(self.received)
        self.estimated = dict(self.received)  # of those lost
        self.unreadable_bytes = 0
        self._timeline = DeviceTimeline(description, live=True)
        self._scales = {stream.name: np.array(stream.scale) for stream in description.streams}
        self._last: dict[str, tuple[int, float]] = {}  # index and time
        self._stamped_since: dict[str, tuple[int, float]] = {}  # for those that bring their times
        self._rates_in_doubt = list(description.streams)
        self._checked = -np.inf
        self._lagging_since: float | None = None
        # For a module's streams, which run together: seconds of the others since each was heard.
        together = description.streams if description.codec == M3BA else ()
        self._unheard_s = {stream.name: 0.0 for stream in together}

    def feed(self, packets: list[Packet]) -> tuple[list[Chunk], Decoded]:
        decoded = self.codec.feed(packets)
        self.unreadable_bytes += sum(len(data) for _, data in decoded.unreadable)
        chunks = [chunk for block in decoded.blocks for chunk in self._chunks(block)]
        decoded.events = [self._timeline.place(event) for event in decoded.events]
        if chunks and packets:
            decoded.notes += [(packets[-1].time, note) for note in self._missing_streams(chunks)]
        if chunks and packets and packets[-1].time - self._checked >= _CHECK_S:
            self._checked = packets[-1].time
            warnings = [*self._odd_rates(), *self._lasting_lag(chunks[-1].stream.device)]
            decoded.notes += [(self._checked, {"note": "warning", "text": t}) for t in warnings]
        return chunks, decoded

    def measured_rate(self, stream: str) -> float | None:
        """Samples a second by the recorder's clock, once that can be told."""
        if stream in self._stamped_since:
            (first, began), (last, ended) = self._stamped_since[stream], self._last[stream]
            return (last - first) / (ended - began) if ended - began >= _CHECK_S else None
        return self._timeline.measured_rate(stream)

    def is_missing(self, stream: str) -> bool:
        """True while the module sends its other streams but not this one."""
        return self._unheard_s.get(stream, 0.0) > _MISSING_S

    def _missing_streams(self, chunks: list[Chunk]) -> Iterator[dict[str, str]]:
        heard = {chunk.stream.name for chunk in chunks}
        elapsed_s = max(len(chunk.time) / chunk.stream.rate for chunk in chunks)
        for name, unheard_s in self._unheard_s.items():
            was_missing = self.is_missing(name)
            self._unheard_s[name] = 0.0 if name in heard else unheard_s + elapsed_s
            if was_missing and name in heard:
                yield {"note": "info", "text": f"{name} is back."}
            elif self.is_missing(name) and not was_missing:
                text = (
                    f"Module {chunks[0].stream.device + 1} sends samples, but none of {name}. "
                    "Check its cabling against the montage, and switch it off and on."
                )
                yield {"note": "alarm", "text": text}

    def _odd_rates(self) -> Iterator[str]:
        for stream in list(self._rates_in_doubt):
            rate = self._timeline.measured_rate(stream.name)
            if rate is not None and is_odd_rate(stream, rate):
                self._rates_in_doubt.remove(stream)
                yield (
                    f"{stream.name} runs at {rate:.4g} Hz, not {stream.rate:.4g} Hz. Its stored "
                    "times are true, but live filters assume the usual rate. Check the montage."
                )

    def _lasting_lag(self, device: int) -> Iterator[str]:
        """Lateness loses nothing, so no count shows it, but it spoils whatever is live."""
        newest = max(time for _, time in self._last.values())
        lag_s = self._checked - self.description.offset_s - newest
        if lag_s < _LAG_S:
            self._lagging_since = None
        elif self._lagging_since is None:
            self._lagging_since = self._checked
        elif self._checked - self._lagging_since >= _LAG_LASTING_S:
            self._lagging_since = np.inf  # once for each spell
            yield (
                f"Device {device + 1} delivers its samples {lag_s:.1f} s late. They are all "
                "recorded, but live results lag. Move it nearer to the computer."
            )

    def _chunks(self, block: Block) -> list[Chunk]:
        stream = block.stream
        last_index, last_time = self._last.get(stream.name, (None, -np.inf))
        self._timeline.observe(block)
        time = never_backwards(self._timeline.times(block), last_time, stream.rate)
        newest = int(block.index[-1])
        self._last[stream.name] = newest, float(time[-1])
        if block.timed and (block.restarted or stream.name not in self._stamped_since):
            self._stamped_since[stream.name] = int(block.index[0]), float(time[0])

        values = block.data * self._scales[stream.name]
        self.received[stream.name] += len(time)
        if last_index is not None and newest - last_index == len(time):
            return [Chunk(stream, time, values)]
        missing = {0: 0} | dict(find_gaps(block.index, last_index).tolist())
        self.lost[stream.name] += sum(missing.values())
        estimated = block.restarted and missing[0] > 0
        self.estimated[stream.name] += missing[0] if estimated else 0
        return [
            Chunk(
                stream,
                time[start:stop],
                values[start:stop],
                missing[start],
                estimated and not start,
            )
            for start, stop in pairwise([*missing, len(time)])
        ]
