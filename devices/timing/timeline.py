"""Puts all of one device's streams and events on the recorder's clock.

Only a device's fastest stream is fitted to its arrivals. Whatever travels among that stream's
samples is timed by its place there, which no delay of the link can change.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hybridctl.devices.base.events import Event, TiedEvent
from hybridctl.devices.base.packets import Description
from hybridctl.devices.base.streams import Block
from hybridctl.devices.timing.clock import ClockFit
from hybridctl.processing.arrays import Floats

_MIN_TIED_SPAN_S = 1.2  # places do not jitter, so a short span tells a rate


@dataclass(frozen=True)
class TiedBlock(Block):
    """Samples that came among those of the stream named `leader`."""

    leader: str = ""
    ties: list[tuple[int, float]] = field(default_factory=list)  # an index, and the leader's then


def never_backwards(time: Floats, last_time: float, rate: float) -> Floats:
    """Where a newer fit starts before an older one ended, catch up with it at half steps."""
    if time[0] > last_time:
        return time
    return np.maximum(time, last_time + np.arange(1, len(time) + 1) / (2 * rate))


class DeviceTimeline:
    """With hindsight, observe every block before asking for times."""

    def __init__(self, description: Description, *, live: bool = False) -> None:
        self._offset_s = description.offset_s
        self._rates = {stream.name: stream.rate for stream in description.streams}
        self._by_arrival = {name: ClockFit(rate, live=live) for name, rate in self._rates.items()}
        # These give the leader's index, in its nominal seconds.
        self._by_place = {
            name: ClockFit(rate, live=live, min_span_s=_MIN_TIED_SPAN_S)
            for name, rate in self._rates.items()
        }
        self._leaders: dict[str, str] = {}
        self._restarts: dict[str, int] = {}  # the index of each that has had no tie yet

    def observe(self, block: Block) -> None:
        if block.timed:
            return
        name = block.stream.name
        if block.restarted:
            self._restarts[name] = int(block.index[0])
        if isinstance(block, TiedBlock) and block.ties:
            self._leaders[name] = block.leader
            fit, leader_rate = self._by_place[name], self._rates[block.leader]
            if name in self._restarts or not fit:
                fit.restart(self._restarts.pop(name, int(block.index[0])))
            for index, place in block.ties:
                fit.add_one(index, place / leader_rate)
        elif name not in self._leaders:
            if block.restarted:
                self._by_arrival[name].restart(self._restarts.pop(name))
            self._by_arrival[name].add(block.index, block.stamps)

    def times(self, block: Block) -> Floats:
        """Seconds (samples,) for a block that was observed."""
        name = block.stream.name
        if block.timed:
            time = block.stamps
        elif leader := self._leaders.get(name):
            places = self._by_place[name].times(block.index) * self._rates[leader]
            time = self._by_arrival[leader].times(places)
        else:
            time = self._by_arrival[name].times(block.index)
        return time - self._offset_s

    def place(self, event: Event) -> Event:
        """A tied event at its fitted time. Others are on the recorder's clock already."""
        if not isinstance(event, TiedEvent):
            return event
        onset = event.onset
        if fit := self._by_arrival.get(event.leader):
            onset = float(fit.times(np.array([event.place]))[0])
        return Event(onset - self._offset_s, event.duration, event.label, event.kind, event.flags)

    def measured_rate(self, name: str) -> float | None:
        """Samples a second by the recorder's clock, once that can be told."""
        if (leader := self._leaders.get(name)) is None:
            return self._by_arrival[name].measured_rate()
        own, leaders = self._by_place[name].measured_rate(), self.measured_rate(leader)
        return own * leaders / self._rates[leader] if own and leaders else None

    def summary(self) -> dict[str, Any]:
        """Each fitted stream's clock, as stored in the session."""
        clocks: dict[str, Any] = {
            name: {"offset_s": self._offset_s, "segments": fit.summary()}
            for name, fit in self._by_arrival.items()
            if fit
        }
        for name, leader in self._leaders.items():
            segments, rate = self._by_place[name].summary(), self._rates[leader]
            for segment in segments:
                place = self._by_place[name].times(np.array([segment["last_index"]]))[0] * rate
                leaders = self._by_arrival[leader].envelope(place)
                segment["rate_hz"] /= leaders.period * rate
                segment["rate_measured"] &= leaders.measured
                segment["uncertainty_s"] += leaders.uncertainty_s + 1 / rate  # half a frame
            clocks[name] = {"offset_s": self._offset_s, "tied_to": leader, "segments": segments}
        return clocks
