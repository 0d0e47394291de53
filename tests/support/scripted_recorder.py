"""Stands in for a recorder with fixed snapshots, so that whole screens can be compared."""

import math
import queue
from itertools import count

from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc.commands import Describe, FlagBad, History, Mark, Repeat, Watch
from hybridctl.sessions.ipc.cues import ProtocolState
from hybridctl.sessions.ipc.messages import Reply, Snapshot
from hybridctl.sessions.ipc.snapshots import (
    BandRow,
    ChannelQuality,
    HaemoglobinRow,
    Heart,
    Layout,
    Marker,
    MotionRow,
    QualitySnapshot,
    SignalsSnapshot,
    Spectrum,
    TraceRow,
)
from hybridctl.sessions.ipc.status import DeviceStatus, RecordingStatus, Status, StreamStatus
from hybridctl.sessions.ipc.wire import unpack_message

ELECTRODES = {
    "C3": (-0.4, 0.0), "FC3": (-0.38, 0.22), "C5": (-0.6, 0.0), "CP3": (-0.38, -0.22),
    "C4": (0.4, 0.0), "FC4": (0.38, 0.22), "C6": (0.6, 0.0), "CP4": (0.38, -0.22),
}  # fmt: skip
PAIRS = {
    "S1-D2": (-0.52, 0.0), "S1-D1": (-0.4, 0.12), "S2-D1": (-0.28, 0.0), "S2-D2": (-0.4, -0.12),
    "S3-D4": (0.28, 0.0), "S3-D3": (0.4, 0.12), "S4-D3": (0.52, 0.0), "S4-D4": (0.4, -0.12),
}  # fmt: skip
FAULTS = {
    "C6": ("bad", "no contact", "Add gel and part the hair."),
    "FC3": ("fair", "high impedance", "Rub the skin and add gel."),
    "S2-D1": ("bad", "too little light", "Part the hair."),
}


class ScriptedRecorder:
    """It reports its attributes as they stand. `sent` lists the commands that it was given.

    All that it says goes through the real wire.
    """

    id = 0

    def __init__(self, recording=False):
        self.sent, self.topics, self.workload, self.cue = [], {}, None, None
        self.channels = [_channel(name, at) for name, at in (ELECTRODES | PAIRS).items()]
        self.status = Status(
            "watching", 100.0, 1.0, 1, "motor", None, ["protocol", "signals", "quality"],
            [_device(place) for place in range(2)], None,
        )  # fmt: skip
        if recording:
            self.status.phase = "recording"
            self.status.recording = RecordingStatus(
                "/data/P01.h5", "P01", "motor", None, 95.0, 1_900_000, True
            )
            self.cue = ProtocolState(
                "move", "Tap your fingers", 15.0, cue=7, trial=3, trials=24,
                step_left_s=9.0, left_s=600.0,
            )  # fmt: skip
        self._messages, self._ids = queue.Queue(), count(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def commands(self, kind):
        return [command for command in self.sent if isinstance(command, kind)]

    def send(self, command):
        self.sent.append(command)
        number = next(self._ids)
        results = {Describe: Layout([]), History: [], Mark: True, Repeat: "move", FlagBad: "move"}
        self.tell(Reply(id=number, result=results.get(type(command))))
        if isinstance(command, Watch):
            self.topics = command.topics
        return number

    def tell(self, message):
        self._messages.put(message)

    def messages(self, patience_s):
        while True:
            try:
                message = self._messages.get(timeout=0.1)
            except queue.Empty:
                message = self._snapshot()
            yield unpack_message(encode(message))

    def _snapshot(self):
        quality = QualitySnapshot(self.channels, "off", False, True, [10, 50], 0.8)
        signals = _signals(self.topics["signals"]) if "signals" in self.topics else None
        return Snapshot(self.status, self.cue, quality, signals, workload=self.workload)


def _device(place):
    streams = [
        StreamStatus(f"{kind}{place}", kind, round(rate), rate, 9000, 0)
        for kind, rate in [("eeg", 500.1), ("nirs", 16.6), ("accel", 50.0)]
    ]
    return DeviceStatus(f"/dev/rfcomm{place}", "streaming", "unknown", False, streams)


def _channel(name, position):
    verdict, problem, fix = FAULTS.get(name, ("good", None, None))
    optical = name in PAIRS
    value = {"good": (4.2, 0.97), "fair": (31.0, 0.7), "bad": (None, 0.12)}[verdict][optical]
    figures = "rms_uv mains_uv muscle_uv drift_uv_per_s peak_power light_mv light_percent"
    return ChannelQuality(
        name=name,
        kind="nirs" if optical else "eeg",
        device=0,
        verdict=verdict,
        problem=problem,
        advice=f"{name}: {problem}. {fix}" if problem else "",
        position=list(position),
        trend=[value and value * (1 if optical else 3 - step / 10) for step in range(21)],
        impedance_kohm=None if optical else value,
        impedance_age_s=0.5,
        coupling=value if optical else None,
        **dict.fromkeys([*figures.split(), "variation_percent"], 2.5),
    )


def _wave(size, cycles, columns, offset=0.0):
    return [
        round(offset + size * math.sin(math.tau * cycles * x / columns), 3) for x in range(columns)
    ]


def _signals(view):
    columns, across = view.columns, view.trace_columns or 60
    powers = {"delta": 40.0, "theta": 12.0, "alpha": 25.5, "beta": 8.0, "gamma": None}
    return SignalsSnapshot(
        view.window_s,
        view.trace_s,
        view.band,
        cleaning=False,
        traces=[
            TraceRow(name, "eeg", _wave(30, n, across, -2), _wave(30, n, across, 2))
            for n, name in enumerate(ELECTRODES, 2)
        ],
        bands=[BandRow(name, powers, _wave(10, 2, columns, 20)) for name in ELECTRODES],
        haemoglobin=[
            HaemoglobinRow(name, False, _wave(0.8, 1.3, columns), _wave(-0.3, 1.3, columns))
            for name in PAIRS
        ],
        spectrum=Spectrum([18 - hz / 2 + 9 * (hz == 10) for hz in range(1, 66)], 10),
        heart=Heart(68.0, "fNIRS"),
        motion=[MotionRow(n, g, g > 0.1, [g] * columns) for n, g in enumerate([0.01, 0.2])],
        markers=[Marker(2.0, 0.0, "door", "marker")],
        references=["recorded", "average"],
        reference=view.reference,
        passband=view.passband,
    )
