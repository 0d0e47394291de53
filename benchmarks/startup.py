"""Seconds from starting the command to its output: the median and range of several runs.

The first screen is there once its last line, the keys, has reached a 120×36 pseudo-terminal.
`info` gets eight hours of four modules, with 2,000 gaps a stream and 2,000 trials. Its samples are
zeros, which is quicker to write and all the same to `info`, since it reads none.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, Spread, hybridctl, seconds
from benchmarks.terminal import in_terminal
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.writer import write_session


def run() -> Iterator[Row]:
    hybridctl("--help")  # compiles what is not compiled yet
    helped = Spread.of([seconds(lambda: hybridctl("--help")) for _ in range(9)])
    yield Row("`--help`", f"{helped:.2f} s", "under 0.25 s", helped.median < 0.25)
    for work, arguments in ("The console's first screen", ()), ("`demo`, first screen", ("demo",)):
        shown = Spread.of([_until("Quit", *arguments) for _ in range(5)])
        yield Row(work, f"{shown:.2f} s", "under 1.5 s", shown.median < 1.5)
    mapped = Spread.of([_until("FC3", "demo") for _ in range(5)])
    yield Row("`demo`, head map drawn", f"{mapped:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        session = _eight_hours(Path(folder) / "long.h5")
        told = Spread.of([seconds(lambda: hybridctl("info", session)) for _ in range(7)])
    yield Row("`info` on an 8-hour session", f"{told:.2f} s", "under 1 s", told.median < 1)


def _eight_hours(path: Path) -> Path:
    layout, streams = load_montage("motor-left").module[0], []
    for info in (s for n in range(4) for s in describe_module("sim", n, layout, True).streams):
        rows = round(8 * 3600 * info.rate)
        gaps = np.column_stack([np.linspace(1, rows - 1, 2000), np.ones(2000)]).astype(np.int64)
        zeros = np.broadcast_to(np.int32(0), (rows, len(info.channels)))
        streams.append(StreamData(info, zeros, np.arange(rows) / info.rate, gaps))
    trials = [Event(14.0 * n, 4.0, "move", "trial") for n in range(2000)]
    write_session(path, Contents(Header("", "", simulated=True), streams, trials))
    return path


def _until(text: str, *arguments: str) -> float:
    began = time.perf_counter()
    with in_terminal(*arguments) as terminal:
        terminal.read_until(text)
        return time.perf_counter() - began
