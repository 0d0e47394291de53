"""Four simulated modules for an hour and for eight, through the installed command.

The modules' clocks differ by up to ±0.5 %. Their links deliver in bursts, with jitter, scattered
loss, a stall, a silence and a hang-up every ten minutes. The emulator runs inside the recorder.

- Timing: each ten minutes a step reaches all electrodes at the same true time. Its time in the
  session is that of the first sample past half height, so 2 ms of any spread is the sampling.
- Memory: resident size, sampled twice a second, of the recorder and of the child that builds the
  session. Growth is the recorder's peak in the last quarter less its peak in the second.
- Linear time: the child's CPU time for each recorded hour, in the long run over the short one.
- Size: against BDF's three bytes a sample, with no header, times or events.

Set HYBRIDCTL_BENCH_HOURS for another length. Eight hours need 3 GB of temporary space.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import EXECUTABLE, Row, Spread
from hybridctl import open_session

HOURS = float(os.environ.get("HYBRIDCTL_BENCH_HOURS", 8))
EVERY_S = 600
PULSE_S = 60
FAULTS = (
    "clock=0.005@1,clock=-0.005@2,clock=0.0021@3,clock=-0.0013@4,"
    "burst=0.5@1,burst=0.1@2,burst=0.03@3,jitter=0.005,loss=0.0002,"
    f"stall=100+3@1,silence=200+2.5@2,hangup=300+20@3,pulse={PULSE_S},every={EVERY_S}"
)
ELECTRODES = [
    ["C3", "FC3", "C5", "CP3"],
    ["C4", "FC4", "C6", "CP4"],
    ["F3", "Fp1", "F7", "Fz"],
    ["P4", "O2", "P8", "Pz"],
]


def write_montage(folder: Path) -> Path:
    """Four full modules at 500 Hz."""
    modules = []
    for place, electrodes in enumerate(ELECTRODES):
        pairs = [f"S{2 * place + s}-D{2 * place + d}" for s, d in [(1, 2), (1, 1), (2, 1), (2, 2)]]
        modules.append(f"[[module]]\neeg = {electrodes}\nnirs = {pairs}\n")
    (path := folder / "four.toml").write_text("\n".join(modules))
    return path


def descendant(process: subprocess.Popen[str], module: str) -> psutil.Process | None:
    """The process below `process` that runs the Python module whose name ends so."""
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            if any(word.endswith(module) for word in child.cmdline()):
                return child
    return None


@dataclass
class _Run:
    session: Path
    hours: float
    recorder_mb: list[float] = field(default_factory=list)
    builder_mb: float = 0.0
    builder_cpu_s: float = 0.0


def _record(folder: Path, hours: float) -> _Run:
    run = _Run(folder / f"{hours:g}h.h5", hours)
    line = [EXECUTABLE, "record", "-d", f"sim:{FAULTS}", "--montage", write_montage(folder)]
    line += ["--seed", 1, "--speed", 1000, "--duration", hours * 3600, "-o", run.session]
    with (folder / "log").open("w+") as log:
        process = subprocess.Popen(list(map(str, line)), stdout=log, stderr=log, text=True)
        while process.poll() is None:
            with suppress(psutil.Error):
                if builder := descendant(process, "storage.convert"):
                    run.builder_mb = max(run.builder_mb, builder.memory_info().rss / 1e6)
                    run.builder_cpu_s = sum(builder.cpu_times()[:2])
                if recorder := descendant(process, "recorder.main"):
                    run.recorder_mb.append(recorder.memory_info().rss / 1e6)
            time.sleep(0.5)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read()[-2000:])
    return run


def _pulse_spreads_ms(path: Path) -> list[float]:
    with open_session(path) as session:
        streams = [stream for stream in session.streams.values() if stream.kind == "eeg"]
        spreads = []
        for due in np.arange(PULSE_S, session.duration, EVERY_S):
            onsets = []
            for stream in streams:  # the session begins some seconds after the modules do
                times, volts = stream.between(due - 40, due + 1)
                onsets.append(times[np.argmax(volts[:, 0] - np.median(volts[:, 0]) > 1e-3)])
            assert max(onsets) > due - 39, "no pulse was found"
            spreads.append(1000 * float(np.ptp(onsets)))
    return spreads


def _timing_row(run: _Run) -> Row:
    spreads = _pulse_spreads_ms(run.session)
    work = f"A pulse's spread over four modules, {run.hours:g} h (simulated)"
    figure = f"{Spread.of(spreads):.1f} ms, {len(spreads)} pulses"
    return Row(work, figure, "within 4 ms", max(spreads) <= 4)


def _size_row(run: _Run) -> Row:
    with open_session(run.session) as session:
        bdf = sum(3 * len(stream) * len(stream.channels) for stream in session.streams.values())
    size = run.session.stat().st_size
    figure = f"{size / 1e6:.0f} MB, {size / bdf:.0%} of BDF"
    return Row(f"A session's size, {run.hours:g} h (simulated)", figure, "under BDF", size < bdf)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        short = _record(Path(folder), HOURS / 8)
        yield _timing_row(short)
        long = _record(Path(folder), HOURS)
        yield _timing_row(long)

        quarters = [max(part) for part in np.array_split(long.recorder_mb, 4)]
        peak, growth = max(quarters), quarters[3] - quarters[1]
        figure = f"{peak:.0f} MB, growth {growth:+.1f} MB"
        met = bool(peak < 150 and growth < 3)
        yield Row(f"The recorder's memory, {HOURS:g} h", figure, "flat, under 150 MB", met)
        figure = f"{long.builder_mb:.0f} MB ({short.builder_mb:.0f} MB for {short.hours:g} h)"
        yield Row(
            "Memory of the child that builds that session",
            figure,
            "under 150 MB",
            long.builder_mb < 150,
        )
        ratio = long.builder_cpu_s / (8 * short.builder_cpu_s)
        figure = f"{long.builder_cpu_s:.0f} s; {ratio:.2f}× the short run's for each hour"
        yield Row("CPU time to build it", figure, "linear (under 1.25×)", ratio < 1.25)

        yield _size_row(long)
