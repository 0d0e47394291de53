"""What a viewer costs: its process's CPU time, and the bytes that it writes to its terminal.

`hybridctl attach` watches a recording in a pseudo-terminal: first the motor protocol from two
simulated modules at 120×36, and then 64 electrodes and 51 real pairs at 160×45. Each tab or view is
measured for 8 s. The bytes are before any SSH compression.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.harness import DATA, Row, hybridctl
from benchmarks.large_cap import write_64_electrodes
from benchmarks.terminal import Terminal, in_terminal

_SECONDS = 8.0
_TABS = {
    "1": "Devices tab",
    "2": "Setup tab",
    "4": "Run tab",
    "7": "Response tab",
    "p": "paused",
    "3": "Live tab",
}
# The keys that lead on from the Live tab, through its fullest views and back.
_VIEWS = [
    ("z", "EEG view"),
    ("zzz", "Hb view"),
    ("z", "Maps view"),
    ("zz", "Live tab, a minute in"),
]


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        modules = "-d", "sim", "--protocol", "motor", "-o", folder
        yield from _watch("two modules", modules, (120, 36), [*_TABS.items()], 10)
        if DATA.is_dir():
            write_64_electrodes(DATA, eeg := Path(folder, "eeg.h5"))
            light = DATA / "tapping-nirs/person2.nirs"
            cap = "-d", f"replay:{eeg}", "-d", f"replay:{light}", "-o", folder
            yield from _watch("large cap", cap, (160, 45), [*_TABS.items(), *_VIEWS], 12)


def _watch(
    cap: str,
    recording: tuple[str, ...],
    size: tuple[int, int],
    steps: list[tuple[str, str]],
    limit_percent: float,
) -> Iterator[Row]:
    hybridctl("record", *recording, "--detach")
    try:
        with in_terminal("attach", size=size) as terminal:
            terminal.read_until("REC")
            for keys, shown in steps:
                yield _row(terminal, keys, f"Viewer, {cap}, {shown}", limit_percent, 50)
            yield _row(terminal, "L", f"Viewer, {cap}, Live tab, low bandwidth", limit_percent, 10)
    finally:
        hybridctl("stop")


def _row(terminal: Terminal, key: str, work: str, limit_percent: float, limit_kb_s: float) -> Row:
    terminal.type(key)
    terminal.read_for(2.0)
    viewer = psutil.Process(terminal.process.pid)
    before = sum(viewer.cpu_times()[:2])
    kb_s = len(terminal.read_for(_SECONDS)) / _SECONDS / 1e3
    percent = 100 * (sum(viewer.cpu_times()[:2]) - before) / _SECONDS
    return Row(
        work,
        f"{percent:.1f} % of a core, {kb_s:.1f} kB/s",
        f"under {limit_percent} %, {limit_kb_s} kB/s",
        percent < limit_percent and 0 < kb_s < limit_kb_s,
    )
