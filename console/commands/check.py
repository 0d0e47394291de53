"""`check`: a quick look at every electrode and optode pair."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from hybridctl.console.commands import options
from hybridctl.console.commands.argument_errors import reword
from hybridctl.console.text.output import print_json
from hybridctl.processing.errors import HybridctlError

app = typer.Typer()


class _JsonOnFailure(TyperCommand):
    """A script that asked for JSON gets JSON, even if the check could not be made."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in map(str.lower, args)
        try:
            return super().parse_args(ctx, args)
        except typer.TyperException as error:
            if isinstance(error, typer.BadParameter):
                reword(error)
            if as_json:
                print_json({"ok": False, "error": error.format_message()})
            raise

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except HybridctlError as error:
            if ctx.params["as_json"]:
                print_json({"ok": False, "error": str(error)})
            raise


@app.command(cls=_JsonOnFailure)
def check(
    devices: options.Devices = None,
    montage: options.MontageName = None,
    seconds: Annotated[
        float, options.time_option(help="How much signal to judge. It needs 6.5 s at least.")
    ] = 10.0,
    seed: options.Seed = None,
    speed: Annotated[
        float | None,
        options.number_option(
            metavar="X",
            help="Run a simulation or a replay X times as fast. Default: as fast as it can.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check signal quality, and say what to fix.

    It exits with 1 if a channel is bad, if a device drops out, or if nothing could be judged.

    \b
    Example:
      hybridctl check -d /dev/rfcomm0 -d /dev/rfcomm1 --montage motor
    """
    from hybridctl.console.text.check_view import show_check, waiting
    from hybridctl.sessions.doctor.quick_check import check_quality

    with waiting(seconds) as progress:
        result = check_quality(devices or [], montage, seconds, seed, speed, progress)
    if as_json:
        print_json(result.to_json())
    else:
        show_check(result)
    if not result.ok:
        raise typer.Exit(1)
