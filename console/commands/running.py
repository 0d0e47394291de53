"""`attach`, `status`, `mark` and `stop`: act on the running recording."""

from typing import Annotated

import typer

from hybridctl.console.commands import options
from hybridctl.processing.clock import monotonic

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
    from hybridctl.console.text.status import (
        ending_json,
        ending_text,
        frozen_text,
        status_json,
        status_lines,
    )
    from hybridctl.sessions.storage.history import last_ended
    from hybridctl.sessions.storage.recovery import find_journals

    found, frozen = recorders.running(recorder_id)
    for each in found:
        each.client.close()
    reports, last = [(each.client.id, each.status, each.protocol) for each in found], last_ended()
    if as_json:
        known = {"frozen": frozen, "last": last and ending_json(last)}
        recorders_json = [status_json(*report) for report in reports]
        print_json({"recorders": recorders_json} | {key: v for key, v in known.items() if v})
        return
    paragraphs = [status_lines(*report) for report in reports]
    paragraphs += [[frozen_text(number)] for number in frozen]
    idle = not paragraphs
    if idle:
        paragraphs.append(["No recorder is running."])
    if last and (last.error or not last.saved or not any(each.busy for each in found)):
        paragraphs.append([ending_text(last)])
    for place, lines in enumerate(paragraphs):
        for line in ["", *lines] if place else lines:
            result(line)
    for journal in find_journals() if idle else ():
        if not (last and journal.absolute() == last.journal()):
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
    asked = monotonic()  # finding the recorder can take a second
    from hybridctl.console.headless import recorders
    from hybridctl.console.text.output import say
    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.ipc.commands import Mark

    with recorders.recording(recorder_id, say).client as client:
        if not client.request(Mark(" ".join(text), ago_s=monotonic() - asked)):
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
    from hybridctl.console.text.output import result, say
    from hybridctl.sessions.ipc.commands import Stop

    chosen = recorders.recording(recorder_id, say)
    with chosen.client as client:
        client.send(Stop())
        recording = chosen.status.recording
        result(str(wait_until_saved(client, recording.path if recording else None)))
