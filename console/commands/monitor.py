"""`monitor`: the headless switch and the awareness alarm."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import completion, options
from hybridctl.console.commands import decoder_options as decoder

app = typer.Typer()


@app.command()
def monitor(
    model: Annotated[
        Path,
        typer.Option("--model", metavar="MODEL", help="A model's file, or the built-in `motor`."),
    ],
    devices: options.Devices = None,
    montage: options.MontageName = None,
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="Give this protocol's cues, and store the session.",
            autocompletion=completion.protocols,
        ),
    ] = None,
    duration: options.Duration = None,
    signal: Annotated[
        str | None,
        typer.Option(metavar="S", help="eeg, nirs or both. Default: all that the model has."),
    ] = None,
    active: decoder.Active = "",
    rest: decoder.Rest = "",
    trial_s: decoder.TrialSeconds = None,
    retime_to: decoder.RetimeTo = None,
    false_per_min: decoder.FalsePerMin = None,
    subject: options.Subject = "",
    seed: options.Seed = None,
    speed: options.Speed = 1.0,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Store the session.")
    ] = None,
    overwrite: options.Overwrite = False,
    lsl: options.Lsl = False,
) -> None:
    """Print the brain switch's decisions and alarms as JSON lines. For research only.

    The alarm sounds after four cued trials in a row are classed as movement, and when the
    signal is lost. Cues come from --protocol, from the trials of a replayed session, or from
    markers and triggers that have the model's labels or those of --active and --rest.

    \b
    Example:
      hybridctl monitor --model model.json -d /dev/rfcomm0 -d /dev/rfcomm1
    """
    from hybridctl.console.headless.monitoring import follow_monitor
    from hybridctl.sessions.experiment.models import find_model
    from hybridctl.sessions.ipc import activities
    from hybridctl.sessions.ipc.client import launch
    from hybridctl.sessions.ipc.commands import RecordingRequest
    from hybridctl.sessions.ipc.plan import Plan

    request = None
    if output or protocol:
        request = RecordingRequest(output, subject, protocol, duration, seed, overwrite)
    switch = activities.SwitchOptions(str(find_model(model)), signal, false_per_min, "both")
    switch.active, switch.rest = tuple(options.listed(active)), tuple(options.listed(rest))
    switch.trial_s, switch.retime_to = trial_s, retime_to
    wanted: list[activities.AnyActivity] = [
        switch,
        activities.AlarmOptions(None if request else duration),
        *([activities.LslOutOptions()] if lsl else []),
    ]
    with launch(Plan(devices or [], montage, seed, speed, request, wanted)) as client:
        follow_monitor(client, with_cues=bool(protocol))
