"""The peak memory of `train`, on twelve minutes and on two hours of the simulated `motor` montage.

Both repeat two minutes of short trials in quick succession, which give the most to measure.
Linux only.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, hybridctl
from hybridctl.devices.base.streams import StreamData
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.session import open_session, stream_data
from hybridctl.sessions.storage.writer import write_session

_PIECE_S = 120
_PROTOCOL = """
active = ["move"]
rest = ["rest"]
trial.move.steps = [{ label = "baseline", seconds = 4 }, { seconds = 4, action = "move" }]
trial.rest.steps = [{ label = "baseline", seconds = 4 }, { seconds = 4 }]
sequence = [{ trials = ["move * 2", "rest * 2"], shuffle = true, repeat = 4 }]
"""
_TRAIN = """
import re, sys, time
from pathlib import Path
from hybridctl.sessions.analysis.decoding.training import train

train([sys.argv[1]])
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
print(time.process_time(), int(peak_kb) / 1000)
"""


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        protocol, session = Path(name, "trials.toml"), Path(name, "piece.h5")
        protocol.write_text(_PROTOCOL)
        hybridctl(
            *("record", "-d", "sim", "--montage", "motor", "--protocol", protocol),
            *("--speed", 1000, "--seed", 1, "-o", session),
        )
        (short_s, short_mb), (long_s, long_mb) = (_train(_repeated(session, n)) for n in (6, 60))
    ratio = long_mb / short_mb
    figure = f"{short_mb:.0f} MB, {long_mb:.0f} MB ({ratio:.2f}×)"
    yield Row("Peak memory of `train`: 12 min, 2 h", figure, "under 1.5×", ratio < 1.5)
    yield Row("Its CPU time", f"{short_s:.0f} s, {long_s:.0f} s")


def _repeated(piece: Path, times: int) -> Path:
    streams = []
    with open_session(piece) as session:
        for stream in map(stream_data, session.streams.values()):
            data = np.tile(stream.data[: round(_PIECE_S * stream.info.rate)], (times, 1))
            time = np.linspace(0, times * _PIECE_S, len(data), endpoint=False)
            streams.append(StreamData(stream.info, data, time))
        trials = [trial for trial in session.trials if trial.end < _PIECE_S]
    events = [replace(t, onset=t.onset + n * _PIECE_S) for n in range(times) for t in trials]
    path = piece.with_name(f"{times}.h5")
    write_session(path, Contents(Header("", "", simulated=True), streams, events))
    return path


def _train(session: Path) -> tuple[float, float]:
    done = subprocess.run([sys.executable, "-c", _TRAIN, session], capture_output=True, check=True)
    cpu_s, peak_mb = map(float, done.stdout.split())
    return cpu_s, peak_mb
