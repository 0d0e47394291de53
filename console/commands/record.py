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
    visit: Annotated[
        str, typer.Option(metavar="N", help="The subject's visit. Its runs are numbered in turn.")
    ] = "",
    age: Annotated[
        float | None,
        options.number_option(
            "--age", metavar="YEARS", help="The subject's age, which sets the path length factor."
        ),
    ] = None,
    handedness: Annotated[
        str | None, typer.Option(metavar="HAND", help="right, left or ambidextrous.")
    ] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="A note on the subject.")] = None,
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

    It ends with the protocol or the duration, at Ctrl-C, or at `hybridctl stop`. A subject's
    age, handedness and note are kept in the folder, so they need be given only once.

    \b
    Examples:
      hybridctl record -d /dev/rfcomm0 --protocol motor --subject P01
      hybridctl record --protocol motor --subject P01 --visit 2 --age 34 -o study/
    """
    from hybridctl.console.headless.follow import follow, wait_until_begun
    from hybridctl.console.text.output import result
    from hybridctl.sessions.ipc.activities import AnyActivity, LslOutOptions, QualityOptions
    from hybridctl.sessions.ipc.client import launch
    from hybridctl.sessions.ipc.commands import RecordingRequest
    from hybridctl.sessions.ipc.plan import Plan

    details = None
    if (age, handedness, note) != (None, None, None):
        from hybridctl.sessions.experiment.subjects import subject_details  # slow to load

        details = subject_details(age, handedness, note)
    request = RecordingRequest(output, subject, protocol, duration, seed, overwrite, visit, details)
    activities: list[AnyActivity] = [QualityOptions(), *([LslOutOptions()] if lsl else [])]
    plan = Plan(devices or [], montage, seed, speed, request, activities)
    with launch(plan, detached=detach) as client:
        path = wait_until_begun(client) if detach else follow(client, with_cues=bool(protocol))
    if path is not None:
        result(str(path))
