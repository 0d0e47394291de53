"""`record`: a headless recording."""

from typing import Annotated

import typer

from hybridctl.console.commands import completion, options

app = typer.Typer()


@app.command()
def record(
    devices: options.Devices = None,
    montage: options.MontageName = None,
    protocol: Annotated[
        str | None,
        typer.Option(metavar="P", help=options.NAME_OR_FILE, autocompletion=completion.protocols),
    ] = None,
    duration: options.Duration = None,
    subject: options.Subject = "",
    seed: options.Seed = None,
    speed: options.Speed = 1.0,
    detach: Annotated[
        bool, typer.Option("--detach", help="Return once it has begun, and let it run.")
    ] = False,
    output: options.RecordingOutput = None,
    overwrite: options.Overwrite = False,
    lsl: options.Lsl = False,
) -> None:
    """Record a session, and print its file's name.

    It ends with the protocol or the duration, at Ctrl-C, or at `hybridctl stop`.

    \b
    Example:
      hybridctl record -d /dev/rfcomm0 --protocol motor --subject P01
    """
    from hybridctl.console.headless.follow import follow, wait_until_begun
    from hybridctl.console.text.output import result
    from hybridctl.sessions.ipc.activities import AnyActivity, LslOutOptions, QualityOptions
    from hybridctl.sessions.ipc.client import launch
    from hybridctl.sessions.ipc.commands import RecordingRequest
    from hybridctl.sessions.ipc.plan import Plan

    request = RecordingRequest(output, subject, protocol, duration, seed, overwrite)
    activities: list[AnyActivity] = [QualityOptions(), *([LslOutOptions()] if lsl else [])]
    plan = Plan(devices or [], montage, seed, speed, request, activities)
    with launch(plan, detached=detach) as client:
        path = wait_until_begun(client) if detach else follow(client, with_cues=bool(protocol))
    if path is not None:
        result(str(path))
