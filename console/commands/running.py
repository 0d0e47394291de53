"""`attach`, `status`, `mark` and `stop`: act on the running recording."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def attach(
    participant: Annotated[
        bool, typer.Option("--participant", help="Show only what the participant should see.")
    ] = False,
    recorder_id: options.RecorderId = None,
    low_bandwidth: options.LowBandwidth = False,
) -> None:
    """Open the console on the running recording.

    \b
    Example:
      hybridctl attach
    """
    from hybridctl.console.headless import recorders
    from hybridctl.console.viewer.launching import need_terminal, open_console
    from hybridctl.processing.errors import HybridctlError

    need_terminal()
    if (chosen := recorders.choose(recorder_id)) is None:
        raise HybridctlError(
            "No recorder is running. Start one with `hybridctl` or `hybridctl record --detach`."
        )
    tab = "Run" if chosen.busy else "Live"
    open_console(chosen.client, tab=tab, participant=participant, low_bandwidth=low_bandwidth)


@app.command()
def status(recorder_id: options.RecorderId = None, as_json: options.AsJson = False) -> None:
    """Say what is being recorded, and how it is going.

    \b
    Example:
      hybridctl status --json
    """
    from hybridctl.console.headless import recorders
    from hybridctl.console.text.output import print_json, result, say
    from hybridctl.console.text.status import status_json, status_lines
    from hybridctl.sessions.storage.recovery import find_journals

    found = recorders.running(recorder_id)
    for each in found:
        each.client.close()
    reports = [(each.client.id, each.status, each.protocol) for each in found]
    if as_json:
        print_json({"recorders": [status_json(*report) for report in reports]})
        return
    for place, report in enumerate(reports):
        for line in ["", *status_lines(*report)] if place else status_lines(*report):
            result(line)
    if not reports:
        result("No recorder is running.")
        for journal in find_journals(Path()):
            say(f"{journal} is an unfinished recording. `hybridctl recover` finishes it.")


@app.command()
def mark(
    text: Annotated[list[str], typer.Argument(help="The marker's label. It needs no quotes.")],
    recorder_id: options.RecorderId = None,
) -> None:
    """Add a marker to the running recording.

    \b
    Example:
      hybridctl mark door opened
    """
    from hybridctl.console.headless import recorders
    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.ipc.commands import Mark

    with recorders.recording(recorder_id).client as client:
        if not client.request(Mark(" ".join(text))):
            raise HybridctlError("The recording has just ended, so the marker was not stored.")


@app.command()
def stop(recorder_id: options.RecorderId = None) -> None:
    """End the running recording, and print its file's name.

    \b
    Example:
      hybridctl stop
    """
    from hybridctl.console.headless import recorders
    from hybridctl.console.headless.follow import wait_until_saved
    from hybridctl.console.text.output import result
    from hybridctl.sessions.ipc.commands import Stop

    with recorders.recording(recorder_id).client as client:
        client.send(Stop())
        result(str(wait_until_saved(client)))
