"""Commands whose output is cut off, closed or full."""

import os
import subprocess
from pathlib import Path

import pytest

from support import skip
from support.command import EXECUTABLE

RECORD = "record -d sim --montage motor-left --duration 5 --speed 100 -o s.h5"


def test_a_recording_goes_on_when_nothing_reads_its_progress(hybridctl, tmp_path):
    unread, progress = os.pipe()
    os.close(unread)
    done = hybridctl.run(RECORD, stderr=progress)
    os.close(progress)
    assert (done.returncode, done.stdout.strip()) == (0, str(tmp_path / "s.h5"))


def test_a_recording_succeeds_with_every_stream_closed(hybridctl, tmp_path):
    line = ["sh", "-c", f'"$0" {RECORD} <&- >&- 2>&-', EXECUTABLE]
    assert subprocess.run(line, cwd=tmp_path, env=hybridctl.environment).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]


@pytest.mark.parametrize("line", ["status --json", "montages"])
def test_a_result_that_cannot_be_printed_is_an_error(hybridctl, line):
    if not Path("/dev/full").exists():
        skip("there is no /dev/full")
    with Path("/dev/full").open("w") as full:
        done = hybridctl.run(line, stdout=full)
    assert done.returncode == 1
    assert done.stderr.startswith("error: The result could not be printed: No space")
