"""Switches the test current, and believes only what the samples show of it."""

from typing import Literal

import numpy as np

from hybridctl.devices.base.device import Device
from hybridctl.processing import impedance
from hybridctl.processing.arrays import Floats
from hybridctl.processing.quality import verdicts
from hybridctl.processing.quality.electrodes import railed_share
from hybridctl.processing.quality.estimators import ElectrodeEstimator
from hybridctl.sessions.analysis.quality.cap import CapQuality, Watched, is_stale
from hybridctl.sessions.common.state_machine import StateMachine
from hybridctl.sessions.recorder.activities.activity import Host

CurrentState = Literal["off", "rising", "on", "falling"]
CurrentChange = Literal["switch on", "read", "switch off", "no tone"]
_STATES: dict[CurrentState, dict[CurrentChange, CurrentState]] = {
    "off": {"switch on": "rising"},
    "rising": {"read": "on", "switch off": "falling"},
    "on": {"switch off": "falling", "no tone": "off"},
    "falling": {"switch on": "rising", "no tone": "off"},
}

_LOOK_INTERVAL_S = 0.19
_READING_INTERVAL_S = 0.95
_NO_TONE_S = 2.5  # time for the slowest device to obey, and for its tone to stand out
_LONGEST_RISE_S = 5.0
_STRAGGLER_S = 0.6  # how long the other electrodes may take after each module's first reading
_REPEAT_S = 2.5  # a command that had no effect is sent again
_LONGEST_FALL_S = 6.0
_GONE = 0.4  # of its size: the tone ended in the first half of the latest glimpse


class ImpedanceCurrent:
    def __init__(self, host: Host, cap: CapQuality) -> None:
        self._host, self._cap = host, cap
        self._states = StateMachine(_STATES)
        self.asked_at = -np.inf  # when it was last switched on
        self.tone_seen = False  # since then
        self.stuck = False  # the tone outlasted every request to stop
        self._devices: dict[str, Device] | None = None  # those that have a current, by stream
        self._tones: dict[str, Floats] = {}  # each channel's latest tone in volts, or 0
        self._changed = self._next_look = self._next_repeat = 0.0
        self._rise_ends = np.inf

    @property
    def state(self) -> CurrentState:
        return self._states.state

    @property
    def wanted(self) -> bool:
        return self._states.can("switch off")

    @property
    def flowing(self) -> bool:
        return self.state != "off" or self.stuck

    @property
    def switching(self) -> bool:
        return self.state in ("rising", "falling")

    @property
    def ignored(self) -> bool:
        """The last request for the current brought no tone."""
        return self.state == "off" and self.asked_at > -np.inf and not self.tone_seen

    @property
    def _delay_s(self) -> float:
        """A slow link shows every change this much later."""
        return max((device.delay_s for device in (self._devices or {}).values()), default=0.0)

    def find_devices(self) -> bool:
        """Learn which devices have a current, once they are open. True if any has."""
        if self._devices is None:
            self._cap.expect(self._host.streams)
            self._devices = {
                stream.name: device
                for device in self._host.devices
                for stream in device.describe().streams
                if stream.kind == "eeg" and device.set_test_current(False)
            }
            for _, estimator in self._tested():
                estimator.unmeasured = verdicts.UNTESTED
        return bool(self._devices)

    def switch_on(self) -> None:
        if self.wanted or not self.find_devices():
            return
        self._send(True)
        self.asked_at, self.tone_seen, self._tones = self._host.now, False, {}
        self._rise_ends = self.asked_at + _LONGEST_RISE_S + self._delay_s
        for _, estimator in self._tested():
            estimator.unmeasured = verdicts.MEASURING
            estimator.impedance_kohm = np.full(len(estimator.names), np.nan)
        self._fire("switch on")

    def switch_off(self) -> None:
        if self.wanted:
            self._send(False)
            self._fire("no tone" if self.state == "on" and not self.tone_seen else "switch off")

    def tick(self, now: float) -> None:
        if not self.flowing or now < self._next_look:
            return
        self._next_look = now + (_LOOK_INTERVAL_S if self.switching else _READING_INTERVAL_S)
        if self.state in ("falling", "off"):
            self._await_silence(now)
            return
        done = [self._read(watched, estimator, now) for watched, estimator in self._tested()]
        if self.state == "rising":
            self._await_readings(done, now)
        elif not all(begun for begun, _ in done) and now >= self._next_repeat:
            self._send(True)  # a module that has reconnected starts with its current off

    def _await_readings(self, done: list[tuple[bool, bool]], now: float) -> None:
        if all(begun for begun, _ in done):
            self._rise_ends = min(self._rise_ends, now + _STRAGGLER_S)
        if self.tone_seen:
            finished = all(whole for _, whole in done) or now >= self._rise_ends
        else:
            finished = now - self.asked_at >= _NO_TONE_S + self._delay_s
        if finished:
            for _, estimator in self._tested():
                estimator.unmeasured = verdicts.NO_TONE
                estimator.set_impedance(estimator.impedance_kohm)
            self._fire("read")

    def _read(
        self, watched: Watched, estimator: ElectrodeEstimator, now: float
    ) -> tuple[bool, bool]:
        """Measure one stream. Returns whether any, and whether all, of its electrodes are read."""
        window = estimator.latest(min(impedance.WINDOW_S, now - self.asked_at))
        if len(window) < impedance.GLIMPSE_S * estimator.rate or is_stale(watched, now):
            return False, False
        assert self._devices is not None
        settings = self._devices[watched.stream.name].describe().settings
        tone = impedance.find_tone(window, estimator.rate)
        gain = settings.get("test_tone_gain", impedance.M3BA_TONE_GAIN)
        kohm = impedance.impedance_ohm(tone, gain, settings.get("series_ohm", 0.0)) / 1e3
        railed = railed_share(window, estimator.full_scale) > 0
        if tone.present.any():
            self.tone_seen = True
            self._tones[watched.stream.name] = np.where(tone.present, tone.volts, 0.0)
        if tone.steady.any():
            watched.measured = now
        # While an electrode is being worked on, its tone wavers and the last reading stands.
        held = estimator.impedance_kohm
        kohm = np.where(tone.present & ~tone.steady, held, impedance.refined(held, kohm))
        estimator.set_impedance(np.where(railed, np.nan, kohm))
        return bool(tone.steady.any()), bool((tone.steady | railed).all())

    def _await_silence(self, now: float) -> None:
        waited = now - self._changed - self._delay_s
        # With no tone to watch, only time can tell that the command has been obeyed.
        gone = not self._tone_remains(now) if self._tones else waited > _NO_TONE_S
        if gone:
            self.stuck = False
            self._fire("no tone")
        elif waited > _LONGEST_FALL_S and self.state == "falling":
            self.stuck = True
            self._fire("no tone")
            self._host.notify(
                "The test current may still be on: its 31 Hz tone was not seen to end. "
                "Switch the module off and on.",
                "alarm",
            )
        elif now >= self._next_repeat:
            self._send(False)

    def _tone_remains(self, now: float) -> bool:
        for watched, estimator in self._tested():
            if (before := self._tones.get(watched.stream.name)) is None:
                continue
            glimpse = estimator.latest(impedance.GLIMPSE_S)
            whole = len(glimpse) >= round(impedance.GLIMPSE_S * estimator.rate)
            if not whole or is_stale(watched, now):
                return True
            if np.any(
                (before > 0) & (impedance.tone_volts(glimpse, estimator.rate) > _GONE * before)
            ):
                return True
        return False

    def _fire(self, change: CurrentChange) -> None:
        self._states.fire(change)
        self._changed = self._host.now
        for _, estimator in self._tested():
            estimator.tone_is_switching = self.switching
            if not self.switching and estimator.unmeasured is verdicts.MEASURING:
                estimator.unmeasured = verdicts.UNTESTED

    def _tested(self) -> list[tuple[Watched, ElectrodeEstimator]]:
        devices = self._devices or {}
        return [
            (w, estimator) for w, estimator in self._cap.electrodes() if w.stream.name in devices
        ]

    def _send(self, on: bool) -> None:
        self._next_repeat = self._host.now + _REPEAT_S
        for device in (self._devices or {}).values():
            device.set_test_current(on)
