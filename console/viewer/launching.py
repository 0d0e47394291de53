"""Starts recorders for the console, and opens it. Textual loads while the recorder starts."""

import os
import sys
from pathlib import Path
from typing import Any

from hybridctl.console.headless import recorders
from hybridctl.console.text.output import say
from hybridctl.console.text.streams import is_terminal
from hybridctl.console.viewer.memory import recall
from hybridctl.console.viewer.starting import LIVE_ACTIVITIES, TabOptions, start_recorder
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.gc_tuning import collect_briefly
from hybridctl.sessions.ipc.activities import LslOutOptions, WorkloadOptions
from hybridctl.sessions.ipc.client import RecorderClient


def has_terminal() -> bool:
    streams = (sys.stdin, sys.stdout, sys.stderr)  # Textual draws on stderr
    return os.environ.get("TERM") != "dumb" and all(map(is_terminal, streams))


def need_terminal() -> None:
    if not has_terminal():
        raise InputError(
            "The console needs a terminal (over SSH, use `ssh -t`). Without one, use "
            "`hybridctl record`, `check` or `status`; `hybridctl --help` lists every command."
        )


def join_or_start(
    devices: list[str], montage: str | None, model: str | None, lsl: bool, low_bandwidth: bool
) -> None:
    """Open the console on the recorder that has these devices, or on a new one."""
    need_terminal()
    activities = [*LIVE_ACTIVITIES, LslOutOptions()] if lsl else [*LIVE_ACTIVITIES]
    if model is not None:
        activities.append(WorkloadOptions(str(Path(model).absolute())))
    joined = recorders.choose(devices=devices)
    if joined is not None and (joined.busy or montage in (None, joined.status.montage)):
        client, tab = joined.client, "Run" if joined.busy else "Live"
    elif devices:
        client, tab = start_recorder(devices, montage, activities=activities), "Setup"
    else:
        client, tab = None, "Devices"
    if joined is not None and client is not joined.client:
        joined.client.close()
    options = TabOptions(devices, montage, connect_saved=client is None)
    recall(options)
    open_console(
        client, tab=tab, options=options, activities=activities, low_bandwidth=low_bandwidth
    )


def open_console(client: RecorderClient | None, **settings: Any) -> None:
    """Run the console until the user leaves. `settings` are those of `ConsoleApp`."""
    from hybridctl.console.viewer.app import ConsoleApp
    from hybridctl.console.widgets.terminal import TerminalWatch

    app = ConsoleApp(client, **settings)
    collect_briefly()
    with TerminalWatch(app.let_go) as app.terminal:
        app.run()
    for line in app.farewell:
        say(line)
    if app.recorder.failure:
        raise HybridctlError(app.recorder.failure)
    if app.return_code:
        sys.exit(app.return_code)
