"""Publishes the streams, the markers and the switch's decisions on Lab Streaming Layer."""

import math
import time

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.names import parse_name
from hybridctl.devices.base.streams import Chunk
from hybridctl.devices.base.threaded import read_together
from hybridctl.devices.lsl.library import load_pylsl
from hybridctl.devices.lsl.outlets import Outlet, SignalOutlet, irregular_outlet
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.ipc.activities import LslOutOptions
from hybridctl.sessions.ipc.messages import Decision
from hybridctl.sessions.recorder.activities.activity import Activity, Host
from hybridctl.sessions.recorder.activities.bci.switch import Switch

_LINGER_S = 0.5  # liblsl drops what it has not yet sent when an outlet closes


class LslOut(Activity):
    tick_s = 0.05  # other programs may be deciding on these samples

    def __init__(self, host: Host, _: LslOutOptions) -> None:
        self._host, self._pylsl = host, load_pylsl()
        self._prefix, self._simulated = "hybridctl", False
        self._signals: dict[str, SignalOutlet] = {}
        self._markers: Outlet | None = None
        self._decisions: Outlet | None = None

    def tick(self, now: float) -> None:
        if self._published() and self._decisions is None and self._host.activity(Switch):
            labels = ["probability", "threshold", "fired", "cued"]
            self._decisions = self._irregular("switch", "Decisions", "double64", labels)

    def on_samples(self, chunk: Chunk) -> None:
        if self._published():
            times = self._lsl_time(0.0) + chunk.time / self._host.speed
            self._signals[chunk.stream.name].push_chunk(chunk.values, times)

    def on_event(self, event: Event) -> None:
        if self._published() and self._markers is not None:
            self._markers.push([event.label], self._lsl_time(event.onset))

    def close(self) -> None:
        outlets = [*self._signals.values(), self._markers, self._decisions]
        if any(outlet is not None and outlet.heard for outlet in outlets):
            time.sleep(_LINGER_S)
        self._signals, self._markers, self._decisions = {}, None, None

    def on_decision(self, decision: Decision) -> None:
        if self._decisions is not None:
            cued = decision.mode == "cued"
            values = [decision.probability, decision.threshold, decision.fired, cued]
            numbers = [math.nan if value is None else float(value) for value in values]
            self._decisions.push(numbers, self._lsl_time(decision.time))

    def _published(self) -> bool:
        """Outlets open once all devices stream, since only then is it known what they are."""
        host = self._host
        if self._markers is None and all(device.state != "starting" for device in host.devices):
            descriptions = [device.describe() for device in host.devices]
            self._simulated = any(description.simulated for description in descriptions)
            # Under the names of streams that we record, we would end up recording ourselves.
            names = [parse_name(description.spec) for description in descriptions]
            while any(n.kind == "lsl" and n.target.startswith(f"{self._prefix}-") for n in names):
                self._prefix += "-relay"
            self._signals = {
                stream.name: SignalOutlet(f"{self._prefix}-{stream.name}", stream, self._simulated)
                for description in descriptions
                for stream in description.streams
            }
            self._markers = self._irregular("markers", "Markers", "string", ["label"])
            listed = ", ".join(f"{self._prefix}-{name}" for name in [*self._signals, "markers"])
            host.notify(f"Publishing on LSL: {listed}.")
            if host.speed != 1:
                host.notify(f"LSL receives {host.speed:g} times the stated rates.", "warning")
        return self._markers is not None

    def _irregular(self, name: str, kind: str, form: str, labels: list[str]) -> Outlet:
        return irregular_outlet(f"{self._prefix}-{name}", kind, form, labels, self._simulated)

    def _lsl_time(self, when: float) -> float:
        lsl_now, now = read_together(self._pylsl.local_clock, monotonic)
        return self._host.monotonic_at(when) + lsl_now - now
