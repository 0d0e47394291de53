"""`scan`: list what could be a device."""

from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


def _at_most_two_minutes(seconds: float) -> float:
    if not 0 <= seconds <= 120:
        raise typer.BadParameter("it must be from 0 to 120 seconds")
    return seconds


@app.command()
def scan(
    seconds: Annotated[
        float,
        options.time_option(
            signed=True, callback=_at_most_two_minutes, help="How long the radio listens."
        ),
    ] = 6,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Also ask the network for LSL streams.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """List serial ports and Bluetooth devices, without connecting.

    \b
    Example:
      hybridctl scan
    """
    from dataclasses import asdict

    from hybridctl.console.text.output import print_json, print_table, say
    from hybridctl.devices import scan as scanning

    streams = scanning.lsl_streams() if lsl else []
    found = scanning.scan(seconds)
    found.devices += streams
    if as_json:
        print_json(asdict(found))
        return
    print_table([(each.device, each.name, each.detail) for each in found.devices])
    for note in found.notes:
        say(note)
    if found.devices:
        say("Give one to -d, as in: hybridctl check -d DEVICE")
    else:
        say("No devices were found. `hybridctl doctor` looks for the cause; -d sim needs none.")
