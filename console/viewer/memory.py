"""Where the console left off: the folder, subject and visit of its last recording."""

import json
import os
from contextlib import suppress
from pathlib import Path

from msgspec import Struct, ValidationError, convert

from hybridctl.console.viewer.starting import TabOptions
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.common.plain_data import encode


class _LastRun(Struct):
    folder: str
    subject: str
    visit: str


def remember(options: TabOptions) -> None:
    """Only a console that recalled does so: a demonstration leaves the study's place alone."""
    if options.remembers:
        with suppress(OSError):
            # A visit's runs must stay together, from wherever the console is opened next.
            folder = options.folder or (str(Path.cwd()) if options.visit else "")
            state_folder().mkdir(parents=True, exist_ok=True)
            _file().write_bytes(encode(_LastRun(folder, options.subject, options.visit)))


def recall(options: TabOptions) -> None:
    """Nothing is recalled if the folder is gone, because the next run's number would be wrong."""
    options.remembers = True
    with suppress(OSError, ValueError, RecursionError, ValidationError):
        last = convert(json.loads(_file().read_bytes()), _LastRun)
        if not last.folder or os.path.isdir(last.folder):  # noqa: PTH112  (never raises)
            options.folder, options.subject, options.visit = last.folder, last.subject, last.visit


def _file() -> Path:
    return state_folder() / "last-run.json"
