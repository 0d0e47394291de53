"""What a module's sensors pick up once the faults on the head are added."""

import numpy as np

from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.emulator.faults import Faults
from hybridctl.devices.emulator.person import DETECTOR_NOISE_V, Sensors
from hybridctl.devices.m3ba.frames import REFERENCE_V
from hybridctl.processing.arrays import Floats

PULSE_V = 2e-3
PULSE_DIMMING = 0.2
_TAP_G = 1.2
_TAPS_PER_S = 4
_STRAY_LIGHT_V = 4e-4

# The demo's technician, in seconds from the start.
_OPEN_UNTIL_S = 12.0
_GELLED = ((0.0, 14.0, 20.0), (90.0, 70.0, 1.0))  # times, and multiples of the final impedance
_SETTLING = ((0.0, 6.0, 26.0), (9.0, 8.0, 1.0))
_UNCOUPLED_UNTIL_S = 18.0


class WornSensors:
    """In the demo each module has a dry electrode; the first also an open one and a dim pair."""

    def __init__(
        self,
        sensors: Sensors,
        layout: ModuleLayout,
        faults: Faults,
        place: int,
        rng: np.random.Generator,
    ) -> None:
        self._sensors, self._faults, self._rng = sensors, faults, rng
        self._open = [n for n, name in enumerate(layout.eeg) if name in faults.loose]
        self._uncoupled = [n for n, name in enumerate(layout.nirs) if name in faults.loose]
        self._final_ohm = sensors.impedance_ohm.copy()
        self._is_first = place == 0

    @property
    def impedance_ohm(self) -> Floats:
        return self._sensors.impedance_ohm

    def potentials(self, time: Floats) -> Floats:
        """Volts (samples, electrodes). An open electrode floats to the rail."""
        since = time - self._faults.epoch.time
        demo = self._faults.demo and len(self._final_ohm) > 2
        if demo:
            self.impedance_ohm[2] = self._final_ohm[2] * np.interp(since[0], *_SETTLING)
            if self._is_first:
                self.impedance_ohm[1] = self._final_ohm[1] * np.interp(since[0], *_GELLED)
        volts = self._sensors.potentials(time)
        if "pulse" in self._faults.timed:
            volts[self._faults.during("pulse", time)] += PULSE_V
        if demo and self._is_first:
            volts[since < _OPEN_UNTIL_S, 1] = REFERENCE_V
        if self._open:
            volts[:, self._open] = REFERENCE_V
        return volts

    def light(self, time: Floats, led_ma: float) -> Floats:
        """Volts (samples, pairs × wavelengths). An uncoupled pair sees dim light with no pulse."""
        volts = self._sensors.light(time, led_ma)
        if "pulse" in self._faults.timed:
            volts[self._faults.during("pulse", time)] *= 1 - PULSE_DIMMING
        uncoupled = self._uncoupled
        if self._faults.demo and time[0] - self._faults.epoch.time < _UNCOUPLED_UNTIL_S:
            uncoupled = [*uncoupled, 2] if self._is_first else uncoupled
        for pair in uncoupled:
            columns = volts[:, 2 * pair : 2 * pair + 2]
            columns[:] = self._rng.normal(_STRAY_LIGHT_V, DETECTOR_NOISE_V, columns.shape)
        return volts

    def acceleration(self, time: Floats) -> Floats:
        """Acceleration in g (samples, 3)."""
        acceleration = self._sensors.acceleration(time)
        if "tap" in self._faults.timed:
            knocks = self._faults.during("tap", time) & (time * _TAPS_PER_S % 1 < 0.2)
            acceleration[knocks, 2] += _TAP_G
        return acceleration
