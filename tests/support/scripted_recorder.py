"""Stands in for a recorder with fixed snapshots, so that whole screens can be compared."""

import math
import queue
from itertools import count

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
CUE = {
    "cue": 7, "label": "move", "text": "Tap your fingers", "duration_s": 15.0, "trial": 3,
    "trials": 24, "step_left_s": 9.0, "left_s": 600.0, "paused": False, "score": 0, "view": None,
}  # fmt: skip


class ScriptedRecorder:
    """It reports its attributes as they stand. `sent` lists the commands that it was given."""

    id = 0

    def __init__(self, recording=False):
        self.sent = []
        self.channels = [_channel(name, at) for name, at in (ELECTRODES | PAIRS).items()]
        self.cue = dict(CUE) if recording else None
        self.status = {
            "phase": "recording" if recording else "watching",
            "now": 100.0,
            "speed": 1.0,
            "montage": "motor",
            "activities": ["protocol", "signals", "quality"],
            "devices": [_device(place) for place in range(2)],
            "recording": {
                "path": "/data/P01.h5", "subject": "P01", "protocol": "motor", "duration_s": None,
                "elapsed_s": 95.0, "bytes_written": 1_900_000, "writing": True,
            } if recording else None,
        }  # fmt: skip
        self.topics, self.workload = {}, None
        self._messages, self._ids = queue.Queue(), count(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def commands(self, name):
        return [arguments for command, arguments in self.sent if command == name]

    def send(self, command, **arguments):
        self.sent.append((command, arguments))
        number = next(self._ids)
        result = {"describe": {"streams": []}, "history": []}.get(command, True)
        self.tell(type="reply", id=number, result=result)
        if command == "watch":
            self.topics = arguments["topics"]
        return number

    def tell(self, **message):
        self._messages.put(message)

    def receive(self, timeout_s):
        try:
            return self._messages.get(timeout=0.1)
        except queue.Empty:
            return self._snapshot()

    def _snapshot(self):
        quality = {
            "channels": self.channels, "test_current": "off", "tuning": False, "settled": True,
            "impedance_limits_kohm": [10, 50], "coupling_limit": 0.8,
        }  # fmt: skip
        snapshot = {"type": "snapshot", "status": dict(self.status), "quality": quality}
        if options := self.topics.get("signals"):
            snapshot["signals"] = _signals(options)
        return snapshot | {"protocol": self.cue and dict(self.cue), "workload": self.workload}


def _device(place):
    streams = [
        {"name": f"{kind}{place}", "kind": kind, "measured_hz": rate, "received": 9000, "lost": 0}
        for kind, rate in [("eeg", 500.1), ("nirs", 16.6), ("accel", 50.0)]
    ]
    fixed = {"state": "streaming", "battery": "unknown", "simulated": False}
    return fixed | {"spec": f"/dev/rfcomm{place}", "streams": streams}


def _channel(name, position):
    verdict, problem, fix = FAULTS.get(name, ("good", None, None))
    optical = name in PAIRS
    value = {"good": (4.2, 0.97), "fair": (31.0, 0.7), "bad": (None, 0.12)}[verdict][optical]
    figures = "rms_uv mains_uv muscle_uv drift_uv_per_s peak_power light_mv light_percent"
    return dict.fromkeys([*figures.split(), "variation_percent"], 2.5) | {
        "name": name,
        "kind": "nirs" if optical else "eeg",
        "verdict": verdict,
        "problem": problem,
        "advice": f"{name}: {problem}. {fix}" if problem else "",
        "position": list(position),
        "trend": [value and value * (1 if optical else 3 - step / 10) for step in range(21)],
        "impedance_kohm": None if optical else value,
        "impedance_age_s": 0.5,
        "coupling": value if optical else None,
    }


def _wave(size, cycles, columns, offset=0.0):
    return [
        round(offset + size * math.sin(math.tau * cycles * x / columns), 3) for x in range(columns)
    ]


def _signals(options):
    columns, across = options.get("columns", 60), options.get("trace_columns", 60)
    powers = {"delta": 40.0, "theta": 12.0, "alpha": 25.5, "beta": 8.0, "gamma": None}
    return {
        "window_s": options.get("window_s", 60),
        "trace_s": options.get("trace_s", 5),
        "band": options.get("band", "alpha"),
        "cleaning": False,
        "traces": [
            {"name": name, "low_uv": _wave(30, n, across, -2), "high_uv": _wave(30, n, across, 2)}
            for n, name in enumerate(ELECTRODES, 2)
        ],
        "bands": [
            {"name": name, "power_uv2": powers, "history_uv2": _wave(10, 2, columns, 20)}
            for name in ELECTRODES
        ],
        "haemoglobin": [
            {
                "name": name,
                "short": False,
                "hbo_um": _wave(0.8, 1.3, columns),
                "hbr_um": _wave(-0.3, 1.3, columns),
            }
            for name in PAIRS
        ],
        "spectrum": {
            "mean_db": [18 - hz / 2 + 9 * (hz == 10) for hz in range(1, 66)],
            "peak_hz": 10,
        },
        "heart": {"bpm": 68.0, "source": "fNIRS"},
        "motion": [
            {
                "device": place,
                "level_g": level,
                "moving": level > 0.1,
                "history_g": [level] * columns,
            }
            for place, level in enumerate([0.01, 0.2])
        ],
        "markers": [{"age_s": 2.0, "duration_s": 0.0, "label": "door", "kind": "marker"}],
    }
