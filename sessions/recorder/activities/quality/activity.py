"""Judges every electrode and optode pair, and measures impedance around each recording."""

from math import inf
from typing import Literal

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.errors import InputError
from hybridctl.processing.quality.estimators import TREND_LENGTH
from hybridctl.sessions.analysis.quality.advice import cap_advice
from hybridctl.sessions.analysis.quality.cap import LOG_INTERVAL_S, CapQuality, is_stale
from hybridctl.sessions.common.numbers import figure
from hybridctl.sessions.common.state_machine import StateMachine
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.ipc.activities import QualityOptions
from hybridctl.sessions.ipc.commands import RecordingRequest, SetTestCurrent, TuneOptics
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.ipc.snapshots import ChannelQuality, QualitySnapshot, Topics
from hybridctl.sessions.recorder.activities.activity import Activity, Handlers, Host
from hybridctl.sessions.recorder.activities.quality.current import ImpedanceCurrent
from hybridctl.sessions.recorder.activities.quality.tuning import Tuning, optics_of
from hybridctl.sessions.recorder.recording import Recording

TEST_CURRENT_LABEL = "test current"

_MARK_AHEAD_S = 1.0  # so that the mark covers the tone even if the recorder is killed
_CLEARANCE_S = 0.1  # between the session's last sample and the test after it
_LONGEST_CLEARANCE_S = 3.0

TestStep = Literal["idle", "before", "clearing", "recording", "ending", "after"]
# The impedance tests around one recording.
_STEPS: dict[TestStep, dict[Literal["next", "give up"], TestStep]] = {
    "idle": {"next": "before"},
    "before": {"next": "clearing", "give up": "idle"},  # the current is on
    "clearing": {"next": "recording", "give up": "idle"},  # waiting for its tone to end
    "recording": {"next": "ending", "give up": "idle"},
    "ending": {"next": "after", "give up": "idle"},  # waiting for the session's last samples
    "after": {"next": "idle", "give up": "idle"},  # the current is on
}


class Quality(Activity):
    """Other activities may ask `channels`, `muscle`, `moving` and `current`."""

    def __init__(self, host: Host, options: QualityOptions) -> None:
        self._host = host
        self._cap = CapQuality(load_settings().quality)
        self.current = ImpedanceCurrent(host, self._cap)
        self._start_current = options.test_current
        self._has_current: bool | None = None  # None until the devices stream
        self._steps = StateMachine(_STEPS)
        self._tested_before = False
        self._end = self._next_log = inf
        self._mark: tuple[int | None, Event] | None = None
        self._tunings: dict[int, Tuning] = {}

    def channels(self, trend: int) -> list[ChannelQuality]:
        return self._cap.channels(self._last_heard(), min(max(trend, 0), TREND_LENGTH))

    def bad_channels(self) -> set[str]:
        return self._cap.bad_channels()

    def muscle(self) -> bool:
        return bool(self._cap.muscle_channels(self._host.now))

    def moving(self) -> bool:
        return self._cap.moving(self._host.now)

    def handlers(self) -> Handlers:
        return {SetTestCurrent: self._ask_for_current, TuneOptics: self._tune_optics}

    def on_samples(self, chunk: Chunk) -> None:
        self._cap.add(chunk, self._host.now)
        for tuning in self._tunings.values():
            tuning.add(chunk, self._host.now)

    def tick(self, now: float) -> None:
        if self._devices_ready() and self._start_current:
            self._start_current = False
            self.current.switch_on()
        self.current.tick(now)
        for place, tuning in list(self._tunings.items()):
            tuning.tick(now)
            if tuning.outcome is not None:
                del self._tunings[place]
                self._host.notify(f"Module {place + 1} {tuning.outcome[0]}", tuning.outcome[1])
        if (recording := self._host.recording) is None:
            self._steps.fire("give up")
            self._mark, self._next_log = None, inf
            return
        self._mark_current(recording, now)
        if now >= self._next_log:
            self._next_log = now + LOG_INTERVAL_S
            recording.log("quality", now, self._cap.log_row(now))

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if "quality" not in topics:
            return
        limits, current = self._cap.limits, self.current
        on, absent = current.wanted, self._has_current is False or current.ignored
        snapshot.quality = QualitySnapshot(
            channels=self.channels(topics["quality"].trend),
            test_current="on" if on else "unavailable" if absent else "off",
            tuning=bool(self._tunings),
            settled=self._cap.settled and current.state != "rising",
            impedance_limits_kohm=list(limits.impedance_kohm),
            coupling_limit=limits.coupling,
            optodes=self._cap.probe.optodes,
            probe_on_head=self._cap.probe.on_head,
        )

    def check_request(self, request: RecordingRequest) -> None:
        if self._tunings:
            raise InputError("The optics are being tuned. Start the recording in a few seconds.")

    def ready_to_begin(self, recording: Recording) -> bool:
        if self._steps.state == "idle":
            self._devices_ready()
            self._steps.fire("next")
            self._tested_before = self._start_current = False
            self.current.switch_on()
        if self._steps.state == "before" and self.current.state != "rising":
            self._steps.fire("next")
            self._tested_before = self.current.tone_seen
            if self._tested_before:
                self._log_impedance(recording, "before")
            self.current.switch_off()
        return self._steps.state == "clearing" and self.current.state == "off"

    def on_begin(self, recording: Recording) -> None:
        now = self._host.now
        self._steps.fire("next")
        self._next_log = now + LOG_INTERVAL_S
        self._mark_current(recording, now)
        if self._tested_before:
            recording.keep_from(now)
        elif self._has_current:
            self._host.notify("No test tone showed, so the impedances are unknown.", "warning")
        for advice in cap_advice(self._cap.channels(now)):
            if advice.verdict == "bad":
                self._host.notify(advice.text, "warning")

    def on_end(self, recording: Recording) -> None:
        self._end, self._next_log = self._host.now, inf
        if self._steps.state == "recording":
            recording.log("quality", self._end, self._cap.log_row(self._last_heard()))
        if self._steps.state == "recording" and self._tested_before and self._electrodes_stream():
            self._steps.fire("next")
            recording.keep_until(self._end)
        else:
            self._steps.fire("give up")
            self.current.switch_off()

    def ready_to_save(self, recording: Recording) -> bool:
        if self._steps.state == "ending":
            # Samples still on their way belong to the session, and must hold no tone.
            newest = min(watched.newest for watched, _ in self._cap.electrodes())
            if newest >= self._end + _CLEARANCE_S:
                self._steps.fire("next")
                self.current.switch_on()
            elif self._host.now > self._end + _LONGEST_CLEARANCE_S:
                self._steps.fire("give up")
                self.current.switch_off()
        if self._steps.state == "after" and self.current.state != "rising":
            self._steps.fire("next")
            if self.current.tone_seen:
                self._log_impedance(recording, "after")
            self.current.switch_off()
        return self._steps.state == "idle"

    def close(self) -> None:
        self.current.switch_off()

    def _devices_ready(self) -> bool:
        if self._has_current is None and self._host.streams:
            self._cap.expect(self._host.streams)
            if all(device.state != "starting" for device in self._host.devices):
                self._has_current = self.current.find_devices()
        return self._has_current is not None

    def _electrodes_stream(self) -> bool:
        return not any(is_stale(watched, self._host.now) for watched, _ in self._cap.electrodes())

    def _last_heard(self) -> float:
        """Now; but when a replay is over, its last verdicts stand."""
        if any(device.state != "ended" for device in self._host.devices):
            return self._host.now
        return self._cap.last_arrival

    def _ask_for_current(self, command: SetTestCurrent) -> None:
        if self._host.recording is not None and self._steps.state != "recording":
            raise InputError("The recording is measuring impedance itself. Try again in a moment.")
        if not self._devices_ready():
            self._start_current = command.on
        elif not command.on:
            self._log_during()
            self.current.switch_off()
        elif self._has_current:
            self.current.switch_on()
        else:
            raise InputError("These devices have no test current, so impedance cannot be measured.")

    def _log_during(self) -> None:
        measured = self.current.state == "on" and self.current.tone_seen
        if self._host.recording is not None and measured:
            self._log_impedance(self._host.recording, "during")

    def _tune_optics(self, _: TuneOptics) -> None:
        host = self._host
        if host.recording is not None:
            raise InputError("The optics cannot change during a recording. Stop it first.")
        if not self._devices_ready():
            raise InputError("The devices have not started yet. Try again in a moment.")
        self._tunings = self._tunings or {
            place: Tuning(device, optics, host.now)
            for place, device in enumerate(host.devices)
            if (optics := optics_of(device))
        }
        if not self._tunings:
            raise InputError("These devices have no LED current or optical gain to tune.")

    def _log_impedance(self, recording: Recording, when: str) -> None:
        kohm = {
            name: figure(value)
            for _, estimator in self._cap.electrodes()
            for name, value in zip(estimator.names, estimator.impedance_kohm.tolist(), strict=True)
        }
        recording.log("impedance", self._host.now, {"when": when, "kohm": kohm})

    def _mark_current(self, recording: Recording, now: float) -> None:
        """Keep a "system" event over every span that holds the tone, as that span grows."""
        current = self.current
        flowing = current.flowing and (current.tone_seen or self._steps.state == "recording")
        if self._mark is None:
            if flowing and self._steps.state not in ("ending", "after"):
                event = Event(
                    current.asked_at,
                    now + _MARK_AHEAD_S - current.asked_at,
                    TEST_CURRENT_LABEL,
                    "system",
                )
                self._mark = recording.add_event(event), event
            return
        number, event = self._mark
        if not flowing or event.end - now < _MARK_AHEAD_S / 2:
            end = now + _MARK_AHEAD_S * flowing
            event = Event(event.onset, end - event.onset, event.label, "system")
            recording.add_event(event, replaces=number)
            self._mark = (number, event) if flowing else None
