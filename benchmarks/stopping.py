"""How long `stop` takes to return the finished file, against the released version.

Two simulated modules are recorded as fast as the computer can, and `hybridctl stop` is timed from
its start to its exit. The child that builds the session must keep up with that pace too.

At that pace, the impedance test that ends each recording takes almost no time. The last row has it
at its true length, in a recording of ten seconds.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, seconds
from benchmarks.released import command, unpack_release
from hybridctl import open_session
from hybridctl.sessions.ipc import registry
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import TakeSnapshot
from hybridctl.sessions.ipc.registry import registered


def _stop_s(folder: Path, length_s: float, version: dict[str, str], speed: int = 1000) -> float:
    def hybridctl(*arguments: str) -> None:
        subprocess.run(
            command(*arguments), env=os.environ | version, capture_output=True, check=True
        )

    path = folder / "s.h5"
    hybridctl("record", "-d", "sim", "--speed", str(speed), "--detach", "-o", str(path))
    (client,) = [RecorderClient(*entry) for entry in registered().items()]
    with client:
        while client.request(TakeSnapshot({})).status.recording.elapsed_s < length_s:
            time.sleep(0.2)
    stop_s = seconds(lambda: hybridctl("stop"))
    with open_session(path) as session:
        assert len(session.streams["eeg1"]) >= 499 * length_s
    path.unlink()
    while registry.registered():
        time.sleep(0.05)
    return stop_s


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        released = unpack_release(folder / "released")
        ours, theirs = _stop_s(folder, 1800, {}), _stop_s(folder, 1800, released)
        figure = f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.0%}"
        yield Row("`stop` after 30 minutes of two modules", figure, "under 20 %", ours < theirs / 5)
        for minutes in (5, 120):
            yield Row(f"… after {minutes} minutes", f"{_stop_s(folder, 60 * minutes, {}):.1f} s")
        figure = f"{_stop_s(folder, 10, {}, speed=1):.1f} s"
        yield Row("… after 10 s in real time, with the whole impedance test", figure)
