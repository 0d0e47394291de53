"""What it costs to read modules.

- Parsing: a simulated minute of one module's bytes becomes counted samples, in CPU time. It is
  fed as the session builder feeds it, and as the recorder does, 50 ms at a time.
- The recorder: `simulate` serves four modules on loopback from another process, and `record`
  takes them in real time with its live processing. CPU time and peak resident size are read over
  five stretches of 10 s, from when the recording has begun. Its children, which build the session
  and keep the computer awake, are added for the last two rows.
"""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import EXECUTABLE, Row, Spread
from benchmarks.long_run import ELECTRODES, descendant, write_montage
from hybridctl.devices.codecs import codec_for
from hybridctl.devices.emulator.cap import simulated_devices
from hybridctl.sessions.experiment.montages import load_montage

_PARSED_S = 60
_STRETCHES = 5
_STRETCH_S = 10


def _parsing(faults: str, ticks_per_feed: int) -> Spread:
    [device] = simulated_devices(f"sim:{faults}", load_montage("motor-left"), seed=1)
    device.open()
    ticks = [device.poll(tick * 0.05) for tick in range(_PARSED_S * 20 + 1)]
    feeds = [
        [packet for tick in ticks[at : at + ticks_per_feed] for packet in tick]
        for at in range(0, len(ticks), ticks_per_feed)
    ]
    speeds = []
    for _ in range(5):
        decoder = codec_for(device.describe(), hindsight=ticks_per_feed > 1)
        began = time.process_time()
        blocks = [block for packets in feeds for block in decoder.feed(packets).blocks]
        speeds.append(_PARSED_S / (time.process_time() - began))
        assert max(block.index[-1] for block in blocks) > 500 * (_PARSED_S - 1)
    return Spread.of(speeds)


def _recorder(folder: Path) -> list[tuple[float, ...]]:
    """Returns what `_watch` does, for each stretch."""
    montage = ["--montage", str(write_montage(folder))]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    serve = [EXECUTABLE, "simulate", "--port", "0", *montage]
    with subprocess.Popen(serve, text=True, **pipes) as server:
        try:
            devices = [f"--device={server.stdout.readline().strip()}" for _ in ELECTRODES]
            line = [EXECUTABLE, "record", *devices, *montage, "-o", str(folder / "live.h5")]
            with subprocess.Popen(line, text=True, **pipes) as client:
                try:
                    assert any("Recording to" in said for said in client.stderr)
                    recorder = descendant(client, "recorder.main")
                    return [_watch(recorder) for _ in range(_STRETCHES)]
                finally:
                    client.terminate()
                    client.communicate()
        finally:
            server.terminate()


def _watch(recorder: psutil.Process) -> tuple[float, ...]:
    """Returns per cent of one core and megabytes: the recorder's, and then with its children."""
    family = [recorder, *recorder.children(recursive=True)]

    def cpu_s() -> np.ndarray:
        return np.array([sum(each.cpu_times()[:2]) for each in family])

    began, before, peaks = time.monotonic(), cpu_s(), np.zeros(len(family))
    while (elapsed := time.monotonic() - began) < _STRETCH_S:
        time.sleep(0.5)
        peaks = np.maximum(peaks, [each.memory_info().rss / 1e6 for each in family])
    shares = 100 * (cpu_s() - before) / elapsed
    return shares[0], peaks[0], shares.sum(), peaks.sum()


def run() -> Iterator[Row]:
    for manner, faults, ticks in [
        ("in bulk", "", 200),
        ("50 ms at a time", "", 1),
        ("in bulk, with 1 % of frames lost", "loss=0.01", 200),
    ]:
        speed = _parsing(faults, ticks)
        work = f"Parsing one module's bytes, {manner}"
        yield Row(work, f"{speed:.0f}× real time", "200×", speed.median >= 200)
    with tempfile.TemporaryDirectory() as folder:
        shares, peaks, all_shares, all_peaks = zip(*_recorder(Path(folder)), strict=True)
    share, megabytes = Spread.of(list(shares)), max(peaks)
    work = "The recorder with four modules and live processing"
    yield Row(f"{work}: CPU", f"{share:.1f} % of a core", "under 8 %", share.median < 8)
    yield Row(f"{work}: memory", f"{megabytes:.0f} MB", "under 120 MB", megabytes < 120)
    share, megabytes, work = Spread.of(list(all_shares)), max(all_peaks), "… with its children"
    yield Row(f"{work}: CPU", f"{share:.1f} % of a core", "under 10 %", share.median < 10)
    yield Row(f"{work}: memory", f"{megabytes:.0f} MB", "under 150 MB", megabytes < 150)
