"""Options that several commands share."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

from hybridctl.console.commands import completion
from hybridctl.processing.errors import InputError
from hybridctl.sessions.common.typed_values import parse_decimal, parse_duration

NAME_OR_FILE = "The name of a built-in one, or a TOML file."


def time_option(*flags: str, help: str, signed: bool = False, **settings: Any) -> Any:
    """Seconds, typed as 90, 5m or 5:00. Unless `signed`, they must be above 0."""
    parser = partial(_parsed, parse_duration, signed)
    return typer.Option(*flags, metavar="TIME", parser=parser, help=help, **settings)


def number_option(*flags: str, metavar: str, help: str) -> Any:
    """A number above 0, with a decimal point or a decimal comma."""
    parser = partial(_parsed, parse_decimal, False)
    return typer.Option(*flags, metavar=metavar, parser=parser, help=help)


def _parsed(parse: Callable[[str], float], signed: bool, typed: object) -> float:
    try:
        value = parse(str(typed))
    except InputError as error:
        raise typer.BadParameter(str(error)) from error
    if not signed and not 0 < value < 1e12:
        raise typer.BadParameter(f"'{typed}' cannot be used. Write a number above 0.")
    return value


def listed(text: str) -> list[str]:
    """The names in an option such as "C3, C4"."""
    return [name.strip() for name in text.split(",") if name.strip()]


Devices = Annotated[
    list[str] | None,
    typer.Option(
        "--device",
        "-d",
        metavar="DEVICE",
        help="Give this once for each device: a port, socket://HOST:PORT, bt://ADDRESS, "
        "ble://ADDRESS, lsl:NAME, brainflow:BOARD, sim or replay:FILE. "
        "Default: the saved devices.",
        autocompletion=completion.devices,
    ),
]
MontageName = Annotated[
    str | None,
    typer.Option("--montage", metavar="M", help=NAME_OR_FILE, autocompletion=completion.montages),
]
Subject = Annotated[str, typer.Option("--subject", metavar="ID", help="Who is recorded.")]
Seed = Annotated[
    int | None,
    typer.Option(
        "--seed",
        metavar="N",
        min=0,
        help="Repeat a run: the same seed gives the same trial order and simulated person.",
    ),
]
Speed = Annotated[
    float,
    number_option("--speed", metavar="X", help="Run a simulation or a replay X times as fast."),
]
Duration = Annotated[
    float | None, time_option("--duration", help="Stop after this long: 90 (seconds), 5m or 5:00.")
]
RecordingOutput = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The session's file, or its folder. Default: a dated name in this folder.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for other programs.")]
Lsl = Annotated[
    bool,
    typer.Option(
        "--lsl",
        help="Also publish streams and markers on Lab Streaming Layer, visible to your network.",
    ),
]
RecorderId = Annotated[
    int | None,
    typer.Option("--id", metavar="N", help="Which recorder, if several run. `status` lists them."),
]
LowBandwidth = Annotated[
    bool, typer.Option("--low-bandwidth", help="Redraw every 2 s, for a slow connection.")
]
