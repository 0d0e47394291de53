"""An M3BA in software: real commands in, real bytes out. No I/O."""

import math
from operator import itemgetter

import numpy as np

from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.emulator.converter import eeg_codes, to_codes
from hybridctl.devices.emulator.faults import Faults
from hybridctl.devices.emulator.person import Sensors, SimulatedPerson
from hybridctl.devices.emulator.sensor_faults import WornSensors
from hybridctl.devices.emulator.settings import ModuleSettings
from hybridctl.devices.m3ba import frames
from hybridctl.devices.m3ba.description import nirs_rate
from hybridctl.processing.arrays import Floats, Ints

_MAX_COMMAND = 64
_BATTERY_LOW_AFTER_S = 10.0  # from its first warning


class EmulatedModule:
    def __init__(
        self,
        person: SimulatedPerson,
        layout: ModuleLayout,
        place: int = 0,
        faults: Faults | None = None,
    ) -> None:
        self.person, self.place = person, place
        self.faults = faults or Faults()
        self.sensors = Sensors(person, layout)
        self.settings = ModuleSettings()
        self._rng = np.random.default_rng([person.seed, place])
        self._worn = WornSensors(self.sensors, layout, self.faults, place, self._rng)
        self._neighbour: EmulatedModule | None = None
        self._typed = b""
        self._awaits_master = False
        self._started: float | None = None
        self._measured_until = -math.inf
        self._frames_sent: dict[int, int] = {}
        self._outbox: list[tuple[float, bytes]] = []

    @property
    def running(self) -> bool:
        return self._started is not None

    def cable_to(self, other: "EmulatedModule") -> None:
        self._neighbour, other._neighbour = other, self

    def receive(self, data: bytes, now: float) -> None:
        self._advance(now)
        *lines, rest = (self._typed + data).split(b"\r")
        self._typed = rest[-_MAX_COMMAND:]
        for line in lines:
            self._obey(line.strip().decode("ascii", "replace").upper(), now)

    def emit(self, now: float) -> list[tuple[float, bytes]]:
        """The frames completed by `now`, each with its time, in order."""
        self._advance(now)
        sent, self._outbox = self._outbox, []
        return sorted(sent, key=itemgetter(0))

    def _obey(self, command: str, now: float) -> None:
        known = True
        if command == "S":
            clocked = self._neighbour is not None and self._neighbour.running
            self._awaits_master = self.settings.role == "slave" and not clocked
            if not self._awaits_master:
                self._start(now)
        elif command in ("P", "D"):
            self._started, self._awaits_master = None, False
        elif command.startswith("WE") and self.running and self.faults.writes:
            if self.faults.writes == "restart":
                known = self.settings.apply(command)
                self._start(now)
        else:
            known = self.settings.apply(command)
        if self.settings.feedback:
            reply = frames.EMULATOR_SIGNATURE + (b": ok" if known else b": unknown command")
            self._outbox.append((now, frames.text_frame(frames.FEEDBACK, reply)))

    def _start(self, now: float) -> None:
        self._started, self._awaits_master = now, False
        self._frames_sent = dict.fromkeys(frames.SAMPLES_PER_FRAME, 0)
        self.faults.epoch.time = min(self.faults.epoch.time, now)
        if self._neighbour is not None and self._neighbour._awaits_master:
            self._neighbour._start(now)

    def _advance(self, now: float) -> None:
        since, spans = self._measured_until, self.faults.spans
        if now <= since:
            return
        self._measured_until = now
        for name, lag, text in [
            ("trigger", 0.0, b"TRG1"),
            ("battery", 0.0, b"BATW"),
            ("battery", _BATTERY_LOW_AFTER_S, b"BATL"),
        ]:
            for time, _ in spans(name, since - lag, now - lag):
                self._outbox.append((time + lag, frames.text_frame(frames.MESSAGE, text)))
        if resets := spans("reset", since, now):
            self._measure(min(resets)[0])
            self.settings, self._started, self._awaits_master = ModuleSettings(), None, False
        unheard = any(start <= since and now < end for start, end in spans("hangup", since, now))
        self._measure(now, unheard)

    def _measure(self, now: float, unheard: bool = False) -> None:
        if self._started is None:
            return
        speed = 1 + self.faults.clock
        rates = {
            frames.EEG: self.settings.eeg_rate,
            frames.NIRS: nirs_rate(cabled=self.settings.role != "separate"),
            frames.ACCEL: self.settings.accel_rate,
        }
        for kind, rate in rates.items():
            # The accelerometer has its own oscillator, so a clock error parts it from the rest.
            true_rate = rate * (1 - self.faults.clock / 3 if kind == frames.ACCEL else speed)
            per_frame, first = frames.SAMPLES_PER_FRAME[kind], self._frames_sent[kind]
            due = (int((now - self._started) * true_rate) + 1) // per_frame
            self._frames_sent[kind] = max(first, due)
            if due > first and not unheard and self.settings.measuring[chr(kind)]:
                samples = np.arange(first * per_frame, due * per_frame)
                time = self._started + samples / true_rate
                codes = self._codes(kind, time, samples / rate)
                packed = frames.pack(kind, codes, np.arange(first, due))
                self._outbox += zip(time[per_frame - 1 :: per_frame].tolist(), packed, strict=True)

    def _codes(self, kind: int, time: Floats, own_time: Floats) -> Ints:
        if kind == frames.EEG:
            return eeg_codes(self._worn, self.settings, time, own_time, self._rng)
        if kind == frames.ACCEL:
            return np.asarray(np.rint(self._worn.acceleration(time) / frames.G_PER_CODE), np.int32)
        volts = np.zeros((len(time), 10 if self.settings.role == "master" else 8))
        light = self._worn.light(time, self.settings.led_ma)[:, : volts.shape[1]]
        volts[:, : light.shape[1]] = light
        return to_codes(volts, self.settings.nirs_gain)
