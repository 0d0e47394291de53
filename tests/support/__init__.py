"""Helpers that tests share."""

import os
import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("HYBRIDCTL_TEST_DATA", ROOT.parent / "shared" / "data"))


def skip(reason):
    """Skip, except in CI, where everything must run."""
    if os.environ.get("HYBRIDCTL_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin") or skip(
        f"{name} is not installed"
    )


def wait_until(condition, timeout=60):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout
    while True:
        began = time.thread_time()
        if value := condition():
            return value
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(pause_after(began))


def pause_after(began):
    """Seconds to wait after a look that began at this CPU time, so that looking stays cheap."""
    return min(max(0.02, 10 * (time.thread_time() - began)), 0.2)


def shows_all(screen, texts):
    return all(text in screen for text in texts)
