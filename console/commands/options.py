"""Options that several commands share."""

import math
from typing import Annotated

import typer

from hybridctl.console.commands import completion

NAME_OR_FILE = "A built-in name or a TOML file."


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it must be a number above 0")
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
        help="Once per device: a port, socket://HOST:PORT, bt://ADDRESS, ble://ADDRESS, "
        "lsl:NAME, brainflow:BOARD, sim or replay:FILE. Default: the saved devices.",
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
    typer.Option("--seed", metavar="N", min=0, help="Fixes trial order and the simulated person."),
]
Speed = Annotated[
    float,
    typer.Option("--speed", metavar="X", callback=positive, help="For sim and replay: only."),
]
RecordingOutput = Annotated[
    str | None, typer.Option("--output", "-o", metavar="FILE", help="Default: a dated name here.")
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
