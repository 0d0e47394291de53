"""`info`: describe a session."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def info(
    session: Annotated[Path, typer.Argument(help="A session file.")],
    check: Annotated[
        bool, typer.Option("--verify", help="Read all of it, and check every checksum.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Describe a session: its streams, losses and trials.

    \b
    Examples:
      hybridctl info session.h5
      hybridctl info session.h5 --verify
    """
    from hybridctl.console.text.output import print_json, result, rich_console
    from hybridctl.console.text.summary import damage_text, soundness_text
    from hybridctl.console.text.summary_view import summary_view
    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.common.plain_data import plain
    from hybridctl.sessions.storage.session import open_session, salvage_advice
    from hybridctl.sessions.storage.summary import summarise
    from hybridctl.sessions.storage.verify import verify

    verification = verify(session) if check else None
    if verification and verification.damage:
        if as_json:
            print_json({"path": str(session), "verification": verification})
        where = damage_text(verification.damage)
        raise HybridctlError(f"{session} is damaged in {where}. {salvage_advice(session)}")
    with open_session(session) as opened:
        summary = summarise(opened)
    if as_json:
        print_json(plain(summary) | ({"verification": verification} if verification else {}))
        return
    rich_console().print(summary_view(summary))
    if verification:
        result("")
        result(soundness_text(verification))
