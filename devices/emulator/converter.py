"""The emulated ADS1299: input selection, test signals, gain and clipping."""

import numpy as np

from hybridctl.devices.emulator.sensor_faults import WornSensors
from hybridctl.devices.emulator.settings import ModuleSettings
from hybridctl.devices.m3ba.commands import LOFF, LOFF_SENSP, InputSource
from hybridctl.devices.m3ba.frames import FULL_SCALE_CODE, REFERENCE_V
from hybridctl.processing.arrays import Floats, Ints

_TEST_SIGNAL_V = 1.875e-3
_TEST_SIGNAL_HZ = {"A": 1000 / 1024, "B": 1000 / 512, "D": 0.0}
_LEAD_OFF_AMPERES = (6e-9, 24e-9, 6e-6, 24e-6)
_LEAD_OFF_HZ = {1: 7.8125, 2: 31.25}
_INPUT_NOISE_V = 0.22e-6  # 1.4 µV peak to peak


def to_codes(volts: Floats, gain: Floats | int) -> Ints:
    codes = np.rint(volts * gain * (FULL_SCALE_CODE / REFERENCE_V))
    return np.asarray(codes.clip(-FULL_SCALE_CODE, FULL_SCALE_CODE - 1.0), dtype=np.int32)


def eeg_codes(
    sensors: WornSensors,
    settings: ModuleSettings,
    true_time: Floats,
    own_time: Floats,
    rng: np.random.Generator,
) -> Ints:
    """Codes (samples, inputs). The converter's own signals follow the module's clock."""
    inputs = 6 if settings.six_inputs else 4
    volts = rng.normal(0, _INPUT_NOISE_V, (len(true_time), inputs))
    scalp = sensors.potentials(true_time) + _lead_off_volts(sensors, settings, own_time)
    for number, source in enumerate(settings.sources[:inputs]):
        if source == InputSource.ELECTRODE:  # with nothing plugged in, an input rails
            volts[:, number] += scalp[:, number] if number < scalp.shape[1] else REFERENCE_V
        elif source == InputSource.TEST_SIGNAL:
            high = own_time * _TEST_SIGNAL_HZ[settings.test_frequency] % 1 < 0.5
            volts[:, number] += np.where(high, 1, -1) * _TEST_SIGNAL_V * settings.test_amplitude
    return to_codes(volts, np.array(settings.gains[:inputs], dtype=float))


def _lead_off_volts(
    sensors: WornSensors, settings: ModuleSettings, own_time: Floats
) -> Floats | float:
    """The square test current across each electrode, after the converter's sinc³ filter."""
    control, enabled = settings.registers.get(LOFF, 0), settings.registers.get(LOFF_SENSP, 0)
    frequency = _LEAD_OFF_HZ.get(control & 0b11)
    if not enabled or frequency is None:
        return 0.0
    harmonics = np.arange(1, 0.4 * settings.eeg_rate / frequency, 2)
    sizes = 4 / np.pi / harmonics * np.sinc(harmonics * frequency / 1000) ** 3
    current = np.sin(2 * np.pi * frequency * own_time[:, None] * harmonics) @ sizes
    selected = enabled >> np.arange(len(sensors.impedance_ohm)) & 1
    amperes = _LEAD_OFF_AMPERES[control >> 2 & 0b11]
    return np.asarray(current[:, None] * amperes * sensors.impedance_ohm * selected)
