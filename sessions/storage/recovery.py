"""Finds journals, and has a child process finish them."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec import convert

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.outputs import JOURNAL_SUFFIX, journal_path
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.common.processes import start_deaf_child
from hybridctl.sessions.common.wording import quoted
from hybridctl.sessions.storage import history
from hybridctl.sessions.storage.journal_reader import read_journal_header
from hybridctl.sessions.storage.orders import Finish, Finished, Follow


@dataclass(frozen=True)
class Converted:
    path: Path | None  # None if nothing had been recorded
    warning: str


def find_journals(path: Path | None = None) -> list[Path]:
    """Those of a folder or a session's name, rescued ones too. By default, this folder's and all
    that were rescued. Each recording is listed once.
    """
    place = path or Path()
    if place.is_dir():
        found = sorted(place.glob(f"*{JOURNAL_SUFFIX}"))
    else:
        named = place if place.suffix in (JOURNAL_SUFFIX, ".damaged") else journal_path(place)
        found = [named] if os.path.isfile(named) else []  # noqa: PTH113 (it may be too long)
    ids = {read_journal_header(journal).get("id") for journal in found}
    for spare in sorted(history.rescue_folder().glob(f"*{JOURNAL_SUFFIX}")):
        header = read_journal_header(spare)
        home = Path(header.get("path", spare)).resolve()
        asked_for = path is None or place.resolve() in (home.parent, home, journal_path(home))
        past = history.find(str(header.get("id")))
        if asked_for and header and header["id"] not in ids and not (past and past.live):
            found.append(spare)
    return found


class Builder:
    """The child process that builds one session."""

    def __init__(self, follow: Follow | None = None) -> None:
        self._process = start_deaf_child("hybridctl.sessions.storage.convert")
        assert self._process.stdin is not None
        if follow is not None:
            with suppress(OSError):
                self._process.stdin.write(encode(follow) + b"\n")

    def finish(self, order: Finish) -> Finished:
        output, _ = self._process.communicate(encode(order) + b"\n")
        try:
            return convert(json.loads(output), Finished)
        except ValueError:
            return Finished(error="The process that builds the session ended unexpectedly.")

    def cancel(self) -> None:
        self._process.kill()
        self._process.communicate()


def finish_journal(order: Finish, follower: Builder | None = None) -> Converted:
    """Raises if no session was made; the journal is then untouched."""
    answer = follower.finish(order) if follower else None
    if answer is None or answer.error:  # nothing rests on the follower's work
        try:
            answer = Builder().finish(order)
        except OSError as error:
            answer = Finished(error=f"No process could be started to build the session: {error}.")
    if answer.error is None:
        return Converted(Path(answer.path) if answer.path else None, answer.warning)
    if answer.in_use:
        raise HybridctlError(answer.error)
    if answer.exit_code == InputError.exit_code and not order.own:
        raise InputError(answer.error)
    if not Path(order.journal).exists():
        raise HybridctlError(
            f"The data were in {order.journal}, which has been moved or deleted. If you find it, "
            "`hybridctl recover` finishes it."
        )
    raise HybridctlError(
        f"The data are safe in {order.journal}. {answer.error} "
        f"`hybridctl recover {quoted(order.journal)} -o FOLDER` finishes it in any folder."
    )


def recover_journal(journal: Path, folder: Path | None = None) -> Converted:
    return finish_journal(
        Finish(str(journal.absolute()), str(folder.absolute()) if folder else None)
    )
