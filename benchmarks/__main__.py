"""`python -m benchmarks [NAME…]` prints the named benchmarks, or all, as Markdown tables."""

import os
import sys
import tempfile
import time
import traceback
from importlib import import_module

from benchmarks.harness import DATA

# The quickest first.
BENCHMARKS = (
    "startup", "band_power", "acquisition", "decision", "viewer", "cue_timing", "marking",
    "erbm", "export", "importing", "report", "review", "stopping", "fusion", "cleaning", "training",
    "calibration", "accuracy", "lsl_recording", "long_run",
)  # fmt: skip
_NEED_DATA = ("cleaning", "calibration", "accuracy")


def print_table(name: str) -> None:
    if name in _NEED_DATA and not DATA.is_dir():
        print("Not run: the public recordings are absent. Set HYBRIDCTL_TEST_DATA to their folder.")
        return
    began = time.monotonic()
    print("| Work | Measured | Target | Met |\n|---|---|---|---|", flush=True)
    for row in import_module(f"benchmarks.{name}").run():
        met = {None: "", True: "yes", False: "**no**"}[row.met]
        print(f"| {row.work} | {row.figure} | {row.target} | {met} |", flush=True)
    print(f"\nThis took {time.monotonic() - began:.0f} s.")


def main(names: list[str]) -> str | None:
    """Returns what went wrong. A missed target is a figure, not a failure."""
    if unknown := [name for name in names if name not in BENCHMARKS]:
        return f"There is no benchmark '{unknown[0]}'. Choose from: {', '.join(BENCHMARKS)}."
    for limit in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(limit, "1")
    failed = []
    with tempfile.TemporaryDirectory() as home:
        os.environ["HYBRIDCTL_HOME"] = home
        for name in names or BENCHMARKS:
            print(f"\n## {name}\n")
            try:
                print_table(name)
            except Exception:  # one failure should not cost the other figures
                traceback.print_exc()
                failed.append(name)
    return f"These benchmarks failed: {', '.join(failed)}." if failed else None


sys.exit(main(sys.argv[1:]))
