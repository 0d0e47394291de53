"""Finds journals, and has a child process finish them."""

import json
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX, journal_path, partial_path
from hybridctl.sessions.common.processes import module_command, single_threaded_environment


@dataclass(frozen=True)
class Converted:
    path: Path | None  # None if nothing had been recorded
    warning: str


def find_journals(path: Path) -> list[Path]:
    """The journals in a folder, or the one that a session's or journal's name points to."""
    if path.is_dir():
        return sorted(path.glob(f"*{JOURNAL_SUFFIX}"))
    if journal_path(path).is_file():
        return [journal_path(path)]
    if not path.exists():
        raise InputError(f"There is no {path}. Name the folder that the recording was made in.")
    if path.suffix != JOURNAL_SUFFIX:
        raise InputError(f"{path} is not a journal. Name a {JOURNAL_SUFFIX} file, or its folder.")
    return [path]


@contextmanager
def _stop_signals_blocked() -> Iterator[None]:
    """A child inherits this, so a second Ctrl-C cannot reach it while it is still loading."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Conversion:
    """A child process that is turning one journal into a session."""

    def __init__(self, journal: Path) -> None:
        self._journal = journal
        with _stop_signals_blocked():
            self._process = subprocess.Popen(
                module_command("hybridctl.sessions.storage.convert", str(journal.absolute())),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=single_threaded_environment(),
            )

    @property
    def done(self) -> bool:
        return self._process.poll() is not None

    def result(self) -> Converted:
        """Wait for the child. Raises if it made no session; the journal is then untouched."""
        output, _ = self._process.communicate()
        try:
            answer = json.loads(output)
        except ValueError:
            partial_path(self._journal.with_suffix("")).unlink(missing_ok=True)
            answer = {"error": "The session could not be built; the disk may be full."}
        if "error" not in answer:
            return Converted(answer["path"] and Path(answer["path"]), answer["warning"])
        if answer.get("exit_code") == InputError.exit_code:
            raise InputError(answer["error"])
        if answer.get("in_use"):
            raise HybridctlError(answer["error"])
        if not self._journal.exists():
            raise HybridctlError(f"{answer['error']} {self._journal} has been moved or deleted.")
        raise HybridctlError(
            f"{answer['error']} The data are safe in {self._journal}: "
            f"`hybridctl recover {self._journal.parent}` finishes it."
        )
