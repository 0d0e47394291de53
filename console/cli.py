"""The `hybridctl` command."""

from importlib import import_module
from typing import Annotated

import typer

from hybridctl import __version__
from hybridctl.console.commands import options
from hybridctl.console.commands.command_group import CommandGroup
from hybridctl.processing.errors import InputError

app = typer.Typer(
    name="hybridctl",
    cls=CommandGroup,
    rich_markup_mode=None,  # rich would double the time that --help takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "token_normalize_func": str.lower},
)

# In the order of a day's work, as --help lists them.
_COMMAND_MODULES = [
    "demo", "scan", "doctor", "identify", "check",
    "protocols", "montages", "record", "running", "control", "recover",
    "info", "annotate", "report", "clean", "importing", "export",
    "train", "evaluate", "play", "monitor", "simulate",
]  # fmt: skip
for module in _COMMAND_MODULES:
    app.add_typer(import_module(f"hybridctl.console.commands.{module}").app)


@app.callback(invoke_without_command=True)
def console(
    context: typer.Context,
    devices: options.Devices = None,
    montage: options.MontageName = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="MODEL", help="A workload model, for a gauge.")
    ] = None,
    lsl: options.Lsl = False,
    low_bandwidth: options.LowBandwidth = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Record and analyse hybrid EEG + fNIRS with M3BA modules.

    With no command, open the console. It joins a running recording if there is one.

    \b
    Examples:
      hybridctl demo
      hybridctl -d /dev/rfcomm0 -d /dev/rfcomm1 --montage motor
    """
    if version:
        print(f"hybridctl {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from hybridctl.console.viewer.launching import join_or_start

        join_or_start(devices or [], montage, model, lsl, low_bandwidth)
    elif devices or montage or model or lsl or low_bandwidth:
        command = context.invoked_subcommand
        raise InputError(f"Put options after the command: `hybridctl {command} --help` lists them.")
