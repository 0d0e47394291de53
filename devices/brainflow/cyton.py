"""What a Cyton's commands do to its rows, by its firmware 3.1.2. No I/O."""

import re
from typing import Literal

import numpy as np

from hybridctl.devices.brainflow.boards import CYTON_INPUTS
from hybridctl.processing.arrays import Floats

AuxMode = Literal["accel", "analog", "digital", "marker"]  # what its six auxiliary bytes hold

# Each pin's place among BrainFlow's "other" rows, of which the first is the packet's last byte.
PINS = {"D11": 1, "D12": 2, "D13": 3, "D17": 4, "D18": 6}
ANALOG_INPUTS = ("A5", "A6", "A7")

_MODES: dict[str, AuxMode] = {"2": "analog", "3": "digital", "4": "marker"}
_RAW_AUX = 0xC1  # the last byte, in each of those modes
_PIN_PAIRS = (0, 1, 256, 257)  # two pins, read as one analog value
_GAINS = (1, 2, 4, 6, 8, 12, 24)
_REFERENCE_UV = 4.5e6


def aux_mode(config: str, last_bytes: Floats, analog: Floats) -> AuxMode:
    """By the commands that it was sent, or else by its first samples."""
    if chosen := re.findall(r"/(\d)", config):
        return _MODES.get(chosen[-1], "accel")
    if not (last_bytes == _RAW_AUX).any():
        return "accel"
    return "digital" if np.isin(analog, _PIN_PAIRS).all() else "analog"


def full_scales_uv(config: str) -> list[float]:
    """Of all 16 inputs, at the gains that the commands leave them with."""
    gains = dict.fromkeys(CYTON_INPUTS, _GAINS[-1])
    for name, code in re.findall(rf"x([{CYTON_INPUTS}])[01]([0-6])\d{{4}}X", config):
        gains[name] = _GAINS[int(code)]
    return [_REFERENCE_UV / gain for gain in gains.values()]
