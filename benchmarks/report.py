"""The processor time of `report` on a 13-minute session, against the released version's.

The session is the `motor` protocol on two simulated modules. The versions take turns, each in a
fresh process with its bytecode compiled, and start-up counts. Not for Windows.
"""

import compileall
import os
import resource
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, Spread, hybridctl
from benchmarks.released import RELEASE, command, unpack_release

MOST_SHARE = 0.6
ROUNDS = 3


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        session = folder / "motor.h5"
        options = ["--protocol", "motor", "--speed", "1000", "--seed", "1"]
        hybridctl("record", "-d", "sim", *options, "-o", session)
        released = unpack_release(folder)
        for package in (folder / "hybridctl", Path(__file__).parents[1] / ".pkg/hybridctl"):
            for layer in ("console", "devices", "processing", "sessions"):
                compileall.compile_dir(package / layer, quiet=1)
        pairs = [(_seconds(session, {}), _seconds(session, released)) for _ in range(ROUNDS)]
    ours, theirs = (Spread.of(list(times)) for times in zip(*pairs, strict=True))
    share = Spread.of([new / old for new, old in pairs])
    yield Row(
        f"Report on 13 minutes of two modules: processor time, against {RELEASE}",
        f"{ours.median:.1f} s against {theirs.median:.1f} s, {share:.2f}×",
        f"at most {MOST_SHARE}×",
        share.median <= MOST_SHARE,
    )


def _seconds(session: Path, environment: dict[str, str]) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    line = command("report", str(session), "-o", str(session.with_suffix(".html")), "--overwrite")
    before = used()
    subprocess.run(line, env=os.environ | environment, capture_output=True, check=True)
    return used() - before
