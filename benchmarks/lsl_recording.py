"""What it costs to record 64 channels at 1 kHz from LSL, beside the least that could do it.

A sender pushes simulated EEG as 32-bit floats, in chunks of 20 ms. `record` and a bare pylsl inlet
take the same stream at the same time, each in its own process. The inlet pulls into a numpy buffer
20 times a second and appends samples and stamps to a file. It has no checksums, second copy, clock
fit or quality check. CPU time and peak resident size are read over five stretches of 10 s. Both
files must hold every sample between their first and their last.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

import hybridctl
from benchmarks import own_network
from benchmarks.harness import EXECUTABLE, Row, Spread
from benchmarks.long_run import descendant

_STRETCHES, _STRETCH_S, _SETTLING_S = 5, 10, 10
_WORK = "Recording 64 channels at 1 kHz from LSL"

# The two run as scripts of their own, so that they load nothing but numpy and pylsl.
_SENDER = """
import time, numpy, pylsl
info = pylsl.StreamInfo("Amp", "EEG", 64, 1000, "float32", "amp")
info.set_channel_labels([f"E{number}" for number in range(1, 65)])
info.set_channel_units("microvolts")
outlet, noise = pylsl.StreamOutlet(info), numpy.random.default_rng(0)
origin, sent = pylsl.local_clock(), 0
while True:
    time.sleep(0.02)
    due = int((pylsl.local_clock() - origin) * 1000)
    chunk = noise.normal(0, 20, (due - sent, 64)).astype("float32")
    outlet.push_chunk(chunk, origin + (due - 1) / 1000)
    sent = due
"""
_INLET = """
import sys, time, numpy, pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "Amp")[0])
buffer = numpy.empty((4096, 64), "float32")
with open(sys.argv[1], "wb", buffering=0) as file:
    while True:
        time.sleep(0.05)
        _, stamps = inlet.pull_chunk(max_samples=len(buffer), dest_obj=buffer)
        rows = numpy.empty(len(stamps), [("stamp", "f8"), ("values", "f4", 64)])
        rows["stamp"], rows["values"] = stamps, buffer[: len(stamps)]
        file.write(rows.tobytes())
"""


def run() -> Iterator[Row]:
    try:
        done = own_network.run_isolated(sys.executable, "-m", "benchmarks.lsl_recording")
    except own_network.NoOwnNetwork as reason:
        yield Row(_WORK, f"Not run: {reason}")
        return
    if done.returncode:
        raise RuntimeError(done.stderr)
    shares, peaks = np.array(json.loads(done.stdout)).transpose(1, 2, 0)  # (process, stretch)
    for who, among in [
        ("a bare pylsl inlet that writes to a file", slice(0, 1)),
        ("the recorder, with live quality", slice(1, 2)),
        ("the recorder, its children and `record`", slice(1, None)),
    ]:
        share, megabytes = shares[among].sum(axis=0), peaks[among].sum(axis=0).max()
        figure = f"{Spread.of(list(share)):.1f} % of a core, {megabytes:.0f} MB"
        if among.start:
            ratio = Spread.of(list(share / shares[0]))
            figure += f"; {ratio:.1f}× and {megabytes / peaks[0].max():.1f}× the inlet's"
        yield Row(f"{_WORK}: {who}", figure)


def _stretch(processes: list[psutil.Process]) -> list[list[float]]:
    """Per cent of one core, and peak megabytes, for each process."""

    def cpu_s() -> np.ndarray:
        return np.array([sum(each.cpu_times()[:2]) for each in processes])

    began, before, peaks = time.monotonic(), cpu_s(), np.zeros(len(processes))
    while (elapsed := time.monotonic() - began) < _STRETCH_S:
        time.sleep(0.5)
        peaks = np.maximum(peaks, [each.memory_info().rss / 1e6 for each in processes])
    return [(100 * (cpu_s() - before) / elapsed).tolist(), peaks.tolist()]


def _measure(folder: Path) -> list[list[list[float]]]:
    with ExitStack() as started:

        def start(*line: object) -> subprocess.Popen[str]:
            pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            process = subprocess.Popen(list(map(str, line)), text=True, **pipes)
            started.callback(process.communicate)
            started.callback(process.terminate)
            return process

        start(sys.executable, "-c", _SENDER)
        inlet = start(sys.executable, "-c", _INLET, folder / "bare.bin")
        client = start(EXECUTABLE, "record", "-d", "lsl:Amp", "-o", folder / "ours.h5")
        assert any("Recording to" in said for said in client.stderr)
        time.sleep(_SETTLING_S)
        recorder = descendant(client, "recorder.main")
        family = [recorder, *recorder.children(recursive=True), psutil.Process(client.pid)]
        stretches = [_stretch([psutil.Process(inlet.pid), *family]) for _ in range(_STRETCHES)]
    bare = np.fromfile(folder / "bare.bin", [("stamp", "f8"), ("values", "f4", 64)])
    with hybridctl.open_session(folder / "ours.h5") as session:
        [stream] = session.streams.values()
        for times in (bare["stamp"], stream.time):
            assert len(times) > 1000 * _STRETCHES * _STRETCH_S
            assert np.diff(times).max() < 0.0015
    return stretches


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(json.dumps(_measure(Path(temporary))))
