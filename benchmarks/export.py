"""How the time and memory of `export` grow with a session's length.

Two synthetic sessions, of 3 and of 30 minutes, have the streams of two modules: 8 EEG channels at
500 Hz, 16 of light and two accelerometers. Their clocks drift, so every sample is interpolated.
Each export runs in a fresh process, which reports its own processor time, without start-up, and its
peak resident memory, with it. Linux only.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.writer import write_session

SHORT_S, LONG_S = 180, 1800
MOST_TIMES_LONGER = 12
MOST_GROWTH_MB = 30

_EXPORT = """
import re, sys, time
from pathlib import Path
import scipy.interpolate
from hybridctl import open_session
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.exporters.formats import export

began = time.process_time()
with open_session(sys.argv[1]) as session:
    export(Job(session), sys.argv[2], Path(sys.argv[3]))
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
print(time.process_time() - began, int(peak_kb) / 1000)
"""


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        short, long = (_session(Path(name), seconds) for seconds in (SHORT_S, LONG_S))
        for to in ("snirf", "bdf", "edf", "bids", "csv"):
            (short_s, short_mb), (long_s, long_mb) = _export(short, to), _export(long, to)
            yield Row(
                f"Export to {to}, 30 min against 3 min: processor time",
                f"{long_s:.2f} s against {short_s:.2f} s, {long_s / short_s:.1f}×",
                f"at most {MOST_TIMES_LONGER}×",
                long_s / short_s <= MOST_TIMES_LONGER,
            )
            yield Row(
                f"Export to {to}, 30 min against 3 min: peak memory",
                f"{long_mb:.0f} MB against {short_mb:.0f} MB",
                f"at most {MOST_GROWTH_MB} MB more",
                long_mb - short_mb <= MOST_GROWTH_MB,
            )


def _session(folder: Path, seconds: int) -> Path:
    rng, streams = np.random.default_rng(0), []
    for device, layout in enumerate(load_montage("motor").module):
        for info in describe_module("benchmark", device, layout, simulated=True).streams:
            time = np.arange(0, seconds, 1 / (info.rate * (1.002 - 0.003 * device)))
            codes = rng.integers(100_000, 101_000, (len(time), len(info.channels)), np.int32)
            streams.append(StreamData(info, codes, time))
    events = [Event(float(onset), 10.0, "move", "trial") for onset in range(5, seconds, 25)]
    path = folder / f"{seconds}.h5"
    write_session(path, Contents(Header("P01", "2026-01-01T00:00:00Z", True), streams, events))
    return path


def _export(session: Path, to: str) -> tuple[float, float]:
    """Return processor seconds and peak megabytes."""
    command = [sys.executable, "-c", _EXPORT, session, to, session.with_suffix(f".{to}")]
    seconds, megabytes = subprocess.check_output(command, text=True).split()
    return float(seconds), float(megabytes)
