"""How the memory of `import` grows with a recording's length.

Synthetic recordings of 12 minutes and of 2 hours are imported by the command, each in a fresh
process, which reports its own processor time and peak resident memory. The EDF has 32 channels at
256 Hz and is written by edfio, the table 5 at 256 Hz, and the SNIRF 100 at 10 Hz. Linux only.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import edfio
import h5py
import numpy as np

from benchmarks.harness import Row

SHORT_S, LONG_S = 720, 7200
MOST_GROWTH = 1.5

_IMPORT = """
import atexit, re, sys, time
from pathlib import Path
from hybridctl.console.entry import main

status = Path("/proc/self/status")
peak_kb = lambda: re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]
atexit.register(lambda: print(time.process_time(), peak_kb()))
main()
"""


def run() -> Iterator[Row]:
    for name, write in [("EDF", _edf), ("SNIRF", _snirf), ("CSV", _csv)]:
        (_, short_mb, _), (cpu_s, long_mb, file_mb) = (_import(write, s) for s in (SHORT_S, LONG_S))
        yield Row(
            f"Import of {name}, 2 h ({file_mb:.0f} MB, {cpu_s:.0f} s) against 12 min: peak memory",
            f"{long_mb:.0f} MB against {short_mb:.0f} MB, {long_mb / short_mb:.2f}×",
            f"under {MOST_GROWTH}×",
            long_mb / short_mb < MOST_GROWTH,
        )


def _import(write, seconds: int) -> tuple[float, float, float]:
    """Return processor seconds, peak megabytes, and the file's megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "recording"), seconds)
        command = [sys.executable, "-c", _IMPORT, "import", path, "-o", path.with_suffix(".h5")]
        cpu_s, peak_kb = subprocess.check_output(command, text=True).split()[-2:]
        return float(cpu_s), int(peak_kb) / 1000, path.stat().st_size / 1e6


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(0, 20, shape)


def _edf(path: Path, seconds: int) -> None:
    values = _noise(256 * seconds)
    signals = [
        edfio.EdfSignal(values, 256, label=f"EEG {n}", physical_dimension="uV") for n in range(32)
    ]
    cues = [edfio.EdfAnnotation(onset, 4, "move") for onset in range(5, seconds, 10)]
    edfio.Edf(signals, annotations=cues).write(path)


def _snirf(path: Path, seconds: int) -> None:
    with h5py.File(path, "w") as file:
        nirs = file.create_group("nirs")
        nirs["metaDataTags/LengthUnit"], nirs["probe/wavelengths"] = "mm", [760, 850]
        nirs["probe/sourcePos3D"], nirs["probe/detectorPos3D"] = [[0, 0, 0]], [[30, 0, 0]] * 50
        nirs["data1/time"], nirs["data1/dataTimeSeries"] = [0, 0.1], 1e3 + _noise(10 * seconds, 100)
        lists = nirs.create_group("data1/measurementLists")
        lists["sourceIndex"], lists["detectorIndex"] = [1] * 100, np.arange(100) // 2 + 1
        lists["wavelengthIndex"] = [1, 2] * 50


def _csv(path: Path, seconds: int) -> None:
    rows = np.column_stack([1.6e9 + np.arange(256 * seconds) / 256, _noise(256 * seconds, 5)])
    np.savetxt(path, rows, "%.3f", ",", header="timestamps,TP9,AF7,AF8,TP10,AUX", comments="")
