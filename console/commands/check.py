"""`check`: a quick look at every electrode and optode pair."""

from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def check(
    devices: options.Devices = None,
    montage: options.MontageName = None,
    seconds: Annotated[
        float, options.time_option(help="How much signal to judge; 6.5 s at least.")
    ] = 10.0,
    seed: options.Seed = None,
    speed: Annotated[
        float | None,
        options.number_option(
            metavar="X",
            help="For sim and replay: only. Default: as fast as can be.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check signal quality, and say what to fix.

    Exits with 1 if a channel is bad, if a device drops out, or if nothing could be judged.

    \b
    Example:
      hybridctl check -d /dev/rfcomm0 -d /dev/rfcomm1 --montage motor
    """
    from hybridctl.console.text.check_view import show_check, waiting
    from hybridctl.console.text.output import print_json
    from hybridctl.sessions.doctor.quick_check import check_quality

    with waiting(seconds) as progress:
        result = check_quality(devices or [], montage, seconds, seed, speed, progress)
    if as_json:
        print_json(result.to_json())
    else:
        show_check(result)
    if not result.ok:
        raise typer.Exit(1)
