"""The released version, unpacked from git's history, to compare with and to meet."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

RELEASE = "5735a1d"
_LAYERS = ("console", "devices", "processing", "sessions")


def unpack_release(folder: Path) -> dict[str, str]:
    """Returns what a process's environment needs to run it. Raises without git's history."""
    command = ["git", "archive", RELEASE, *_LAYERS, ".pkg/hybridctl/__init__.py"]
    packed = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True)
    package = folder / "hybridctl"
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(package, filter="data")
    (package / ".pkg/hybridctl/__init__.py").rename(package / "__init__.py")
    return {"PYTHONPATH": str(folder)}


def command(*arguments: str) -> list[str]:
    """Runs whichever version the environment leads to."""
    return [sys.executable, "-P", "-m", "hybridctl.console.entry", *arguments]
