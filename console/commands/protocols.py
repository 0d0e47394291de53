"""`protocols`: list, show, copy out and check."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hybridctl.console.commands import completion, options

app = typer.Typer()
group = typer.Typer()
app.add_typer(group, name="protocols")

Name = Annotated[
    str, typer.Argument(metavar="P", help=options.NAME_OR_FILE, autocompletion=completion.protocols)
]


@group.callback(invoke_without_command=True)
def protocols(context: typer.Context, as_json: options.AsJson = False) -> None:
    """List, show, copy out and check cued protocols.

    \b
    Example:
      hybridctl protocols
      hybridctl protocols copy motor -o mine.toml
    """
    if context.invoked_subcommand is None:
        list_all(as_json)


@group.command("list")
def list_all(as_json: options.AsJson = False) -> None:
    """List the built-in protocols, with their usual length.

    \b
    Example:
      hybridctl protocols list --json
    """
    from hybridctl.console.text.output import print_json, print_table
    from hybridctl.sessions.experiment.protocols.model import load_protocol
    from hybridctl.sessions.experiment.protocols.overview import overview
    from hybridctl.sessions.experiment.protocols.schedule import expand
    from hybridctl.sessions.experiment.userfiles import built_in

    found = [overview(p, expand(p, 0)) for p in map(load_protocol, built_in("protocol"))]
    if as_json:
        print_json(found)
        return
    rows = [(p["name"], f"{_length(p):>7}", p["montage"], p["description"]) for p in found]
    print_table([("NAME", " LENGTH", "MONTAGE", "DESCRIPTION"), *rows])


@group.command()
def show(
    name: Name,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="As given to `record`.")] = 0,
    as_json: options.AsJson = False,
) -> None:
    """Show the timeline that a protocol has with one seed.

    \b
    Example:
      hybridctl protocols show motor --seed 7
    """
    from hybridctl.console.text.formatting import clock_time
    from hybridctl.console.text.output import print_json, print_table, result
    from hybridctl.sessions.experiment.protocols.model import load_protocol
    from hybridctl.sessions.experiment.protocols.overview import overview, timeline
    from hybridctl.sessions.experiment.protocols.schedule import expand

    protocol = load_protocol(name)
    run = expand(protocol, seed)
    facts, steps = overview(protocol, run), timeline(run)
    if as_json:
        print_json(facts | {"seed": seed, "steps": steps})
        return
    rows = [
        (
            clock_time(step["onset"]),
            step["trial"] or "",
            step["label"],
            f"{'up to ' if step['waits'] else ''}{round(step['duration'], 1):g} s",
            step["text"].partition("\n")[0],
        )
        for step in steps
    ]
    print_table([("TIME", "TRIAL", "STEP", "LENGTH", "TEXT"), *rows])
    result("")
    result(": ".join(filter(None, (facts["name"], facts["description"]))))
    print_table(
        [
            ("Trials", _trials(facts)),
            ("Length", f"{clock_time(facts['duration_s'])} with seed {seed}"),
            ("Active", ", ".join(facts["active"]) or "none"),
            ("Rest", ", ".join(facts["rest"]) or "none"),
            ("Montage", facts["montage"] or "any"),
        ]
    )


@group.command()
def copy(
    name: Name,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: my-P.toml.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Copy a protocol to a file of your own, to edit.

    \b
    Example:
      hybridctl protocols copy motor -o mine.toml
    """
    from hybridctl.console.commands.library import copy_out

    copy_out("protocol", name, output, overwrite)


@group.command()
def check(name: Name) -> None:
    """Check a protocol file, and the montage that it suggests.

    \b
    Example:
      hybridctl protocols check mine.toml
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.processing.errors import InputError
    from hybridctl.sessions.experiment.montages import load_montage
    from hybridctl.sessions.experiment.protocols.model import load_protocol
    from hybridctl.sessions.experiment.protocols.overview import overview, warnings
    from hybridctl.sessions.experiment.protocols.schedule import expand

    protocol = load_protocol(name)
    if protocol.montage is not None:
        try:
            load_montage(protocol.montage)
        except InputError as error:
            raise InputError(f"{name}, montage: {error}") from error
    run = expand(protocol, 0)
    for warning in warnings(protocol, run):
        say(f"warning: {warning}")
    facts = overview(protocol, run)
    result(f"{name} is valid: {_trials(facts)}; about {_length(facts)}.")


def _length(facts: dict[str, Any]) -> str:
    seconds = facts["duration_s"]
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def _trials(facts: dict[str, Any]) -> str:
    return ", ".join(f"{n} x {label}" for label, n in facts["trials"].items()) or "no trials"
