"""How quickly `hybridctl review` shows any place in a long session, and in how much memory.

The session is two hours of simulated noise: 64 electrodes at 500 Hz and 51 pairs at 10 Hz, with a
trial every 10 s. It was just written, so the system's cache holds it. The review runs in a 160×45
pseudo-terminal. A jump is timed from Enter until the new place's time axis, which is drawn with its
traces, has reached the terminal. The session has no stored verdicts, so its channels are judged
between the jumps, as an imported one's are.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import Row, Spread, seconds
from benchmarks.terminal import Terminal, in_terminal
from hybridctl import Event
from hybridctl.console.text.formatting import clock_time
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.sessions.storage.layout import Header
from hybridctl.sessions.storage.writer import create_session

_LENGTH_S, _BLOCK_S, _JUMPS = 7200, 60, 20


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _write(path := Path(folder, "long.h5"))
        with in_terminal("review", str(path), size=(160, 45)) as terminal:
            viewer, peaks = psutil.Process(terminal.process.pid), []
            took = seconds(partial(terminal.read_until, "0:04"))
            yield Row(f"Start, on a file of {path.stat().st_size / 1e6:.0f} MB", f"{took:.2f} s")
            jumps = []
            for place in np.random.default_rng(0).choice(_LENGTH_S // 10 - 2, _JUMPS, False):
                jumps.append(_jump(terminal, 10 * int(place) + 10))
                peaks.append(viewer.memory_info().rss)
            yield _row("Jump to a place", jumps)
            yield _row("Zoom to the whole: first glimpses", [_timed(terminal, "w", "1:30:00")])
            for _ in range(20):
                terminal.read_for(0.25)
                peaks.append(viewer.memory_info().rss)
            yield Row("Memory, at most", f"{max(peaks) / 1e6:.0f} MB", "300 MB", max(peaks) < 3e8)
            terminal.type("x")
            took = seconds(partial(terminal.read_until, "Marked"))
            yield Row("Save an edit", f"{took:.1f} s")


def _jump(terminal: Terminal, to_s: int) -> tuple[float, float]:
    terminal.type("g")
    terminal.read_until("from the start")
    terminal.type(str(to_s))
    terminal.read_for(0.2)
    return _timed(terminal, "\r", clock_time(to_s + 4))


def _timed(terminal: Terminal, key: str, text: str) -> tuple[float, float]:
    """Seconds from the key to the text: on the clock, and of the viewer's processor time."""
    viewer = psutil.Process(terminal.process.pid)
    before = sum(viewer.cpu_times()[:2])
    terminal.type(key)
    return seconds(partial(terminal.read_until, text)), sum(viewer.cpu_times()[:2]) - before


def _row(work: str, times: list[tuple[float, float]]) -> Row:
    clock, processor = map(list, zip(*times, strict=True))
    figure = f"{Spread.of(clock):.2f} s; {Spread.of(processor):.2f} s of CPU"
    return Row(work, figure, "0.5 s", max(clock) < 0.5)


def _write(path: Path) -> None:
    electrodes = tuple(f"E{n}" for n in range(64))
    light = tuple(f"S{n}-D{n} {nm}" for n in range(1, 52) for nm in (760, 850))
    streams = [
        (StreamInfo("eeg0", "eeg", 0, 500.0, electrodes, "V", (2.2e-8,) * 64), 0),
        (StreamInfo("nirs0", "nirs", 0, 10.0, light, "V", (1e-7,) * 102), 1_000_000),
    ]
    with create_session(path, Header("", "", True)) as writer:
        writer.events += [Event(at + 0.5, 4.0, "move", "trial") for at in range(0, _LENGTH_S, 10)]
        for info, level in streams:
            stream, rows = writer.add_stream(info), round(_BLOCK_S * info.rate)
            block = np.random.default_rng(0).normal(level, 500, (rows, len(info.channels)))
            for start in range(0, _LENGTH_S, _BLOCK_S):
                stream.append(block.astype(np.int32), start + np.arange(rows) / info.rate)
