"""The air between an emulated module and its host: it loses, delays and bunches frames. No I/O."""

import math
from collections import deque

import numpy as np

from hybridctl.devices.emulator.module import EmulatedModule

_FRAMES_PER_DELIVERY = 16
_MAX_JUNK_BYTES = 40

Sent = list[tuple[float, bytes]]


class Radio:
    def __init__(self, module: EmulatedModule) -> None:
        self._module, self._faults = module, module.faults
        self._rng = np.random.default_rng([module.person.seed, module.place, 2])
        self._phase = self._rng.random()  # of the bursts
        self._in_flight: deque[tuple[float, bytes]] = deque()
        self._last_arrival = -math.inf

    def hung_up(self, after: float, until: float) -> bool:
        return bool(self._faults.spans("hangup", after, until))

    def write(self, data: bytes, now: float) -> None:
        if not self._faults.spans("silence", now, now):
            self._module.receive(data, now)

    def read(self, now: float) -> Sent:
        """What has arrived by `now`, and when."""
        if sent := self._module.emit(now):
            for ready, data in self._deliveries(self._survivors(sent)):
                self._last_arrival = max(self._last_arrival, self._arrival(ready))
                self._in_flight.append((self._last_arrival, data))
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now:
            arrived.append(self._in_flight.popleft())
        return arrived

    def _survivors(self, sent: Sent) -> Sent:
        faults, rng = self._faults, self._rng
        first, last = sent[0][0], sent[-1][0]
        for name in ("silence", "hangup"):
            for start, end in faults.spans(name, first, last):
                sent = [frame for frame in sent if not start <= frame[0] < end]
        if faults.loss:
            kept = (rng.random(len(sent)) >= faults.loss).tolist()
            sent = [frame for frame, keep in zip(sent, kept, strict=True) if keep]
        if faults.junk:
            for at in np.flatnonzero(rng.random(len(sent)) < faults.junk):
                junk = rng.bytes(int(rng.integers(1, _MAX_JUNK_BYTES)))
                sent[at] = sent[at][0], sent[at][1] + junk
        return sent

    def _deliveries(self, sent: Sent) -> Sent:
        if burst := self._faults.burst:
            bursts: dict[int, list[bytes]] = {}
            for time, data in sent:
                bursts.setdefault(math.ceil(time / burst - self._phase), []).append(data)
            return [((n + self._phase) * burst, b"".join(data)) for n, data in bursts.items()]
        size = _FRAMES_PER_DELIVERY
        batches = [sent[at : at + size] for at in range(0, len(sent), size)]
        return [(batch[-1][0], b"".join([data for _, data in batch])) for batch in batches]

    def _arrival(self, ready: float) -> float:
        faults = self._faults
        for _, end in faults.spans("stall", ready, ready):
            ready = end
        return ready + faults.delay + (self._rng.exponential(faults.jitter) if faults.jitter else 0)
