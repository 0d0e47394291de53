"""`identify`: find out which module is which."""

from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def identify(
    devices: options.Devices = None,
    montage: options.MontageName = None,
    seconds: Annotated[float, options.time_option(help="How long to wait for each tap.")] = 30.0,
    save: Annotated[
        bool, typer.Option("--save", help="Keep the right order as your default devices.")
    ] = False,
) -> None:
    """Tap each module in turn, to prove that none are swapped.

    It prints the devices in their right order, and exits with 1 if that is not the order given.

    \b
    Example:
      hybridctl identify -d /dev/rfcomm0 -d /dev/rfcomm1 --save
    """
    import shlex

    from hybridctl.console.text.output import result, say
    from hybridctl.sessions.doctor import identify as identifying
    from hybridctl.sessions.experiment.settings import save_devices
    from hybridctl.sessions.ipc.plan import Plan

    found = identifying.identify(Plan(devices or [], montage), seconds, say)
    say("The modules are swapped. Name them so:" if found.swapped else "The order is right:")
    result(shlex.join(word for device in found.devices for word in ("-d", device)))
    if save:
        say(f"Saved in {save_devices(found.devices, found.montage)}. You can now leave -d out.")
    elif found.swapped:
        raise typer.Exit(1)
