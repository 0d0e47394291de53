"""`info`: describe a session."""

from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def info(
    session: Annotated[Path, typer.Argument(help="A session file.")],
    as_json: options.AsJson = False,
) -> None:
    """Describe a session: its streams, losses and trials.

    \b
    Example:
      hybridctl info session.h5
    """
    from hybridctl.console.text.output import print_json, rich_console
    from hybridctl.console.text.summary_view import summary_view
    from hybridctl.sessions.storage.session import open_session
    from hybridctl.sessions.storage.summary import summarise

    with open_session(session) as opened:
        summary = summarise(opened)
    if as_json:
        print_json(summary)
    else:
        rich_console().print(summary_view(summary))
