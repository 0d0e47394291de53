"""A recorder run in this process, and a module made with none of the emulator's code."""

import json
from unittest.mock import patch

import numpy as np

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.packets import Description
from hybridctl.devices.base.sample_packets import CODEC, sample_packet
from hybridctl.devices.base.streams import Block, StreamInfo
from hybridctl.sessions.common.plain_data import encode, plain
from hybridctl.sessions.ipc.activities import QualityOptions
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.messages import Notice, Saved
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.snapshots import QualityView, SignalsView
from hybridctl.sessions.ipc.wire import unpack_message
from hybridctl.sessions.recorder import recorder as recorder_module
from hybridctl.sessions.storage.convert import convert

ELECTRODES = ("C3", "FC3", "C5", "CP3")


def electrode_volts(time, kohm, rng, flowing=True, mains_hz=50.0, hum_v=200e-6):
    """Noise, alpha, hum, an offset and a 6 nA square wave, smoothed as by a converter."""
    time = time[:, None]
    within = np.linspace(-1e-3, 1e-3, 16)
    square = np.sign(np.sin(2 * np.pi * 31.25 * (time + within + 0.0031))).mean(axis=1)[:, None]
    volts = rng.normal(0, 6e-6, (len(time), len(kohm))) + 4e-3
    volts += 10e-6 * np.sin(2 * np.pi * 10 * time + np.arange(len(kohm)))
    volts += hum_v * np.sin(2 * np.pi * (mains_hz + 0.03) * time)
    return volts + np.reshape(flowing, (-1, 1)) * square * 6e-6 * np.array(kohm)


class BenchModule(Device):
    """Obeys each command after `delay_s`, if it is among those that it `obeys`."""

    virtual = True

    def __init__(self, kohm, gain=24, delay_s=0.2, obeys=(True, False), latency_s=0.0):
        self.kohm, self.obeys, self.commands, self.silent = list(kohm), obeys, [], False
        self._delay_s, self._latency_s, self._rail = delay_s, latency_s, 4.5 / gain
        self._stream = StreamInfo(
            "eeg0", "eeg", 0, 500.0, ELECTRODES, "V", (1.0,) * 4, "float64", (), (self._rail,) * 4
        )
        self._description = Description("bench", CODEC, (self._stream,), True)
        self._switches, self._sent, self._now = [(-np.inf, False)], 0, 0.0
        self._rng = np.random.default_rng(0)

    def open(self):
        pass

    def describe(self):
        return self._description

    def close(self, now):
        return []

    def set_test_current(self, on):
        self.commands.append(on)
        if on in self.obeys:
            self._switches.append((self._now + self._delay_s, on))
        return True

    def poll(self, now):
        self.state, self._now = "streaming", now
        index = np.arange(self._sent, int((now - self._latency_s) * 500))
        self._sent += len(index)
        if self.silent or not len(index):
            return []
        time, (moments, states) = index / 500, zip(*self._switches, strict=True)
        flowing = np.array(states)[np.searchsorted(moments, time) - 1]
        volts = electrode_volts(time, self.kohm, self._rng, flowing, hum_v=10e-6)
        block = Block(self._stream, volts.clip(-self._rail, self._rail), index, time, timed=True)
        return [sample_packet(now, 0, block)]


class _SavedHere:
    """In this process, and at once."""

    done = True

    def __init__(self, recording):
        self._recording, self._path, self._warning = recording, None, ""

    def start(self):
        self._path, self._warning = convert(self._recording.close())

    def cancel(self):
        pass

    def result(self):
        return Saved(path=self._path and str(self._path)), self._warning


class Bench:
    """Runs a recorder on simulated time, with `Quality` and any other `activities`."""

    def __init__(self, device, *activities, montage=None, **recording):
        self.messages = []
        request = RecordingRequest(**recording) if recording else None
        plan = Plan([device], montage, 1, 4.0, request, [QualityOptions(), *activities])
        if isinstance(device, str):
            self.recorder = recorder_module.Recorder(plan, self)
        else:
            with patch.object(recorder_module, "make_devices", return_value=([device], None)):
                self.recorder = recorder_module.Recorder(plan, self)
        self._patch = patch.object(recorder_module, "Saving", _SavedHere)

    def __enter__(self):
        self._patch.start()
        self.recorder.connect()
        self.recorder.tick(0.0)
        return self

    def __exit__(self, *_):
        self.recorder.shut_down()
        self._patch.stop()
        assert not [text for text in self.notices if "failed" in text]

    def broadcast(self, message):
        self.messages.append(message)

    @property
    def notices(self):
        return [message.text for message in self.messages if isinstance(message, Notice)]

    def run(self, seconds):
        end = self.recorder.now + seconds
        self.run_until(lambda: self.recorder.now >= end - 1e-9, seconds + 1)

    def run_until(self, condition, limit_s=60):
        """Return how many seconds it took."""
        began = self.recorder.now
        while not condition():
            assert self.recorder.now - began < limit_s, "the condition never held"
            self.recorder.tick(round(self.recorder.now + 0.1, 6))
        return self.recorder.now - began

    def reach(self, phase):
        return self.run_until(lambda: self.recorder.phase == phase)

    def command(self, command):
        return self.recorder.activities.handlers()[type(command)](command)

    def snapshot(self, topic, **options):
        """As it travels, once a viewer has shown that it understands it."""
        view = {"quality": QualityView, "signals": SignalsView}.get(topic, dict)(**options)
        sent = encode(self.recorder.snapshot({topic: view}))
        content = plain(unpack_message(sent))[topic]
        json.dumps(content, allow_nan=False)
        return content

    def channels(self):
        return {row["name"]: row for row in self.snapshot("quality")["channels"]}
