"""`train`: fit a decoder."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import decoder_options as decoder
from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def train(
    sessions: decoder.Sessions,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The model file.")
    ],
    method: Annotated[
        str, typer.Option(metavar="M", help=f"One of {decoder.METHODS}.")
    ] = "default",
    active: decoder.Active = "",
    rest: decoder.Rest = "",
    trial_s: decoder.TrialSeconds = None,
    retime_to: decoder.RetimeTo = None,
    channels: decoder.Channels = "",
    false_per_min: decoder.FalsePerMin = None,
    base: decoder.Base = None,
    separate: decoder.Separate = False,
    differentiate: decoder.Differentiate = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit a decoder, say how well it does, and print its file's name.

    Where the cap has its electrodes, the default method leans on the built-in model `motor`.
    Sessions of several people give a model for a new person.

    \b
    Example:
      hybridctl train calibration.h5 -o model.json
    """
    from hybridctl.console.text.evaluation_view import evaluation_view
    from hybridctl.console.text.output import result, rich_console
    from hybridctl.sessions.analysis.decoding import training
    from hybridctl.sessions.analysis.decoding.model import save_model
    from hybridctl.sessions.common.outputs import check_output

    check_output(output, overwrite)
    chosen = decoder.training_options(
        method,
        active=active,
        rest=rest,
        channels=channels,
        false_per_min=false_per_min,
        separate=separate,
        differentiate=differentiate,
        base=base,
        trial_s=trial_s,
        retime_to=retime_to,
    )
    model, figures = training.train(sessions, chosen)
    save_model(model, output, overwrite)
    rich_console(stderr=True).print(evaluation_view(figures))
    result(str(output))
