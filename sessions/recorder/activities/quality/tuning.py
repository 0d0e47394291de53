"""Tunes one module's LED current and optical gain: measure, set, and measure again."""

import numpy as np

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.haemoglobin import NEAR_RAIL
from hybridctl.processing.optics import DIMMEST, HEADROOM, Optics, best_optics, expected_level
from hybridctl.sessions.ipc.messages import Level

_SETTLE_S = 1.0  # for the commands to go out and take effect
_MEASURE_S = 1.5  # longer than a heartbeat
_MOST_ROUNDS = 4
_DARK = 1e-4  # of the converter's range


def optics_of(device: Device) -> Optics | None:
    """None for a device whose optics cannot be set."""
    description = device.describe()
    settings = description.settings
    has_light = any(stream.kind == "nirs" and stream.full_scale for stream in description.streams)
    if device.state == "ended" or not has_light or not {"led_ma", "nirs_gain"} <= settings.keys():
        return None
    return Optics(settings["led_ma"], settings["nirs_gain"])


class Tuning:
    def __init__(self, device: Device, optics: Optics, now: float) -> None:
        self._device, self._original, self._optics = device, optics, optics
        self._streams = {s.name for s in device.describe().streams if s.kind == "nirs"}
        self._from, self._level, self._rounds = now, np.nan, 0
        self._expected: float | None = None
        self.outcome: tuple[str, Level] | None = None  # a notice's text and level, once it is done

    def add(self, chunk: Chunk, now: float) -> None:
        if chunk.stream.name in self._streams and now >= self._from and len(chunk.values):
            peak = np.max(np.abs(chunk.values) / chunk.stream.full_scale)
            self._level = float(np.fmax(self._level, peak))

    def tick(self, now: float) -> None:
        if self.outcome is not None or now < self._from + _MEASURE_S:
            return
        level, saturated = self._level, self._level >= NEAR_RAIL
        best = DIMMEST if saturated else best_optics(level, self._optics)
        if not level > _DARK * self._optics.gain:
            self._give_up("sees no light. Check its optodes and its link")
        elif self._expected is not None and not 0.7 < level / self._expected < 1.4:
            self._give_up("did not respond as expected. Keep the cap still and try again")
        elif saturated and self._optics == DIMMEST:
            self._give_up("saturates even at its lowest setting. Shade the cap from room light")
        elif best == self._optics or (self._rounds >= _MOST_ROUNDS and level <= HEADROOM):
            self.outcome = (
                f"optics set to led_ma = {self._optics.led_ma}, nirs_gain = {self._optics.gain}; "
                f"the brightest channel fills {level:.0%} of its range.",
                "info",
            )
        elif self._rounds > _MOST_ROUNDS:
            self._give_up("has unsteady light. Keep the cap still and try again")
        else:
            self._expected = None if saturated else expected_level(level, self._optics, best)
            self._set(best)
            self._from, self._level, self._rounds = now + _SETTLE_S, np.nan, self._rounds + 1

    def _give_up(self, reason: str) -> None:
        self._set(self._original)
        self.outcome = f"{reason}. Its optics are unchanged.", "warning"

    def _set(self, optics: Optics) -> None:
        if optics != self._optics:
            self._optics = optics
            self._device.set_optics(*optics)
