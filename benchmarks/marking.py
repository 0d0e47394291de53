"""How far from its call a script's `mark` lands among the samples.

An LSL stream carries, as each sample's value, the time at which it was taken. Its value at a
marker's onset is therefore when the session says that the call was made.
"""

import json
import os
import random
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hybridctl
from benchmarks import own_network
from benchmarks.harness import Row

MARKS = 500
RATE = 500


def run() -> Iterator[Row]:
    try:
        done = own_network.run_isolated(sys.executable, "-m", "benchmarks.marking")
    except own_network.NoOwnNetwork as reason:
        yield Row("A script's mark", f"Not run: {reason}")
        return
    if done.returncode:
        raise RuntimeError(done.stderr)
    errors_ms, calls_ms = (np.abs(column) * 1e3 for column in json.loads(done.stdout))
    yield Row(
        f"From a script's `mark` to its place among the samples, over {MARKS} marks",
        f"median {np.median(errors_ms):.3f} ms, worst {errors_ms.max():.3f} ms",
        "2 ms",
        bool(errors_ms.max() < 2),
    )
    yield Row(
        "Time that the call takes",
        f"median {np.median(calls_ms):.2f} ms, 99 % within {np.percentile(calls_ms, 99):.2f} ms",
    )


def _send_the_time(ready: threading.Event) -> None:
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Time", "Misc", 1, RATE, "double64", "time"))
    origin, sent = pylsl.local_clock(), 0
    ready.set()
    while True:
        time.sleep(0.02)
        due = range(sent, sent := int((pylsl.local_clock() - origin) * RATE))
        for stamp in (origin + sample / RATE for sample in due):
            outlet.push_sample([stamp], stamp)


def _measure(output: Path) -> tuple[list[float], list[float]]:
    """Each mark's error, and how long each call took, in seconds."""
    from pylsl import local_clock

    ready = threading.Event()
    threading.Thread(target=_send_the_time, args=(ready,), daemon=True).start()
    ready.wait()
    called, took = [], []
    with hybridctl.record("lsl:Time", output=output) as recorder:
        time.sleep(1)
        for _ in range(MARKS):
            time.sleep(random.uniform(0.01, 0.05))
            called.append(local_clock())
            recorder.mark("go")
            took.append(local_clock() - called[-1])
        time.sleep(1)
    with hybridctl.open_session(output) as session:
        [stream] = session.streams.values()
        onsets = [event.onset for event in session.events if event.label == "go"]
        return (np.interp(onsets, stream.time, stream.data[:, 0]) - called).tolist(), took


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HYBRIDCTL_HOME"] = folder
        print(json.dumps(_measure(Path(folder, "marks.h5"))))
