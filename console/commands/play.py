"""`play`: a feedback game."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import completion, decoder_options, options

app = typer.Typer()


@app.command()
def play(
    game: Annotated[
        str, typer.Argument(help="circles, lift, runner or arm.", autocompletion=completion.games)
    ],
    model: Annotated[
        Path | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="From `hybridctl train`. Default: the built-in `motor`.",
        ),
    ] = None,
    keys: Annotated[
        bool, typer.Option("--keys", help="Learn the rules with the space bar. Needs no cap.")
    ] = False,
    follow: Annotated[
        str | None,
        typer.Option(
            metavar="BAND|hbo", help="With no model, lift follows a band (alpha, 8-12) or HbO."
        ),
    ] = None,
    channels: decoder_options.Channels = "",
    down: Annotated[
        bool, typer.Option("--down", help="With --follow, a fall lifts the balloon.")
    ] = False,
    devices: options.Devices = None,
    montage: options.MontageName = None,
    signal: Annotated[
        str | None,
        typer.Option(metavar="eeg|nirs|both", help="Default: EEG, if the model has it."),
    ] = None,
    false_per_min: decoder_options.FalsePerMin = None,
    duration: Annotated[
        float | None, options.time_option(help="Play for this long, not for set rounds.")
    ] = None,
    subject: options.Subject = "",
    seed: options.Seed = None,
    speed: options.Speed = 1.0,
    output: options.RecordingOutput = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Play a game with the brain switch, and record it.

    With --json or no terminal, it is played without a screen and the result is printed.

    \b
    Examples:
      hybridctl play runner --keys
      hybridctl play runner -d sim
      hybridctl play lift --follow mu --down --channels C3,C4 -d sim
      hybridctl play circles --model model.json -d sim
    """
    from msgspec.structs import asdict

    from hybridctl.console.headless.game import follow_game
    from hybridctl.console.text.game_result import result_lines
    from hybridctl.console.text.output import print_json, result
    from hybridctl.console.viewer.launching import has_terminal, need_terminal, open_console
    from hybridctl.console.viewer.starting import TabOptions
    from hybridctl.processing.errors import InputError
    from hybridctl.sessions.experiment.games.catalogue import game_named
    from hybridctl.sessions.experiment.models import MOTOR, find_model
    from hybridctl.sessions.ipc.activities import FeedbackOptions, GameOptions, QualityOptions
    from hybridctl.sessions.ipc.client import launch
    from hybridctl.sessions.ipc.commands import RecordingRequest
    from hybridctl.sessions.ipc.plan import Plan

    game = game_named(game).name
    if keys:
        need_terminal()
        open_console(None, tab="Play", options=TabOptions(game=game, keys=True))
        return
    chosen = GameOptions(game, str(find_model(model or MOTOR)), signal, false_per_min)
    if follow is not None:
        if model or signal or false_per_min:
            raise InputError("--follow needs no --model, --signal or --false-per-min. Drop those.")
        chosen.feedback = FeedbackOptions(follow, tuple(options.listed(channels)), down)
    elif channels or down:
        raise InputError("--channels and --down go with --follow. A model has its own channels.")
    request = RecordingRequest(output, subject, None, duration, seed, overwrite)
    plan = Plan(devices or [], montage, seed, speed, request, [QualityOptions(), chosen])
    if has_terminal() and not as_json:
        open_console(launch(plan, detached=True), tab="Play", options=TabOptions(game=game))
        return
    with launch(plan) as client:
        outcome, session = follow_game(client)
    if as_json:
        print_json(asdict(outcome) | {"session": str(session)})
        return
    lines = [("Score", str(outcome.score)), *result_lines(outcome), ("Session", str(session))]
    for name, value in lines:
        result(f"{name:<17}{value}")
