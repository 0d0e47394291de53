"""`evaluate`: score a model, or cross-validate a method."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import decoder_options as decoder
from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def evaluate(
    sessions: decoder.Sessions,
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Score this model's file, or `motor`."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help=f"Cross-validate {decoder.METHODS}.")
    ] = None,
    active: decoder.Active = "",
    rest: decoder.Rest = "",
    trial_s: decoder.TrialSeconds = None,
    retime_to: decoder.RetimeTo = None,
    channels: decoder.Channels = "",
    false_per_min: decoder.FalsePerMin = None,
    base: decoder.Base = None,
    separate: decoder.Separate = False,
    differentiate: decoder.Differentiate = False,
    as_json: options.AsJson = False,
) -> None:
    """Score a model on sessions, or cross-validate a method on them.

    \b
    Examples:
      hybridctl evaluate later.h5 --model model.json
      hybridctl evaluate later.h5 --model motor
      hybridctl evaluate calibration.h5 --method default
    """
    from hybridctl.console.text.output import print_json, rich_console, say
    from hybridctl.processing.errors import InputError

    if method is not None and model is None:
        from hybridctl.sessions.analysis.decoding.training import cross_validate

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
        figures = cross_validate(sessions, chosen)
    elif model is not None and method is None:
        from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
        from hybridctl.sessions.analysis.decoding.model import load_model

        loaded = load_model(model)
        if channels or base or separate or differentiate:
            say("A model keeps the channels and options of its training; those given are ignored.")
        labels = options.listed(active), options.listed(rest)
        figures = evaluate_model(sessions, loaded, *labels, false_per_min, trial_s, retime_to)
    else:
        raise InputError(
            "Give either --model MODEL to score a model, or --method default to cross-validate."
        )
    if as_json:
        print_json(figures)
        for warning in figures["warnings"]:
            say(f"Warning: {warning}")
    else:
        from hybridctl.console.text.evaluation_view import evaluation_view

        rich_console().print(evaluation_view(figures))
