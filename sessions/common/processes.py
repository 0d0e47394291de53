"""How hybridctl starts its own child processes."""

import os
import sys


def module_command(module: str, *arguments: str) -> list[str]:
    """-P keeps the working folder, which holds users' files, off the import path."""
    return [sys.executable, "-P", "-m", module, *arguments]


def single_threaded_environment() -> dict[str, str]:
    """Threads only cost time and memory on arrays this small."""
    limits = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return limits | dict(os.environ)
